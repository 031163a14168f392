// Writes compact JSON, through RapidJSON. Strings may hold any bytes: they come out as valid UTF-8
// with no control character, and a byte that is not UTF-8 is read as Latin-1, as in old rule files.
#pragma once

#include <concepts>
#include <cstdint>
#include <memory>
#include <string>
#include <string_view>

namespace fyke {

// Text that is JSON already, such as a number with a fixed count of decimals.
struct RawJson {
    std::string_view text;
};

// A string in which each byte is one character, so that a reader can get the bytes back.
struct Latin1 {
    std::string_view bytes;
};

// Builds one value.
class JsonWriter {
public:
    JsonWriter();
    ~JsonWriter();

    JsonWriter& start_object();
    JsonWriter& end_object();
    JsonWriter& start_array();
    JsonWriter& end_array();

    JsonWriter& key(std::string_view name);  // One of fyke's own; pass any other to value().

    JsonWriter& value(std::string_view text);
    JsonWriter& value(Latin1 text);
    JsonWriter& value(RawJson json);
    JsonWriter& null();

    template <std::integral Number>
    JsonWriter& value(Number number) {
        if constexpr (std::same_as<Number, bool>) return boolean(number);
        if constexpr (std::signed_integral<Number>) return signed_number(number);
        return unsigned_number(static_cast<std::uint64_t>(number));
    }

    JsonWriter& member(std::string_view name, const auto& content) {
        return key(name).value(content);
    }

    JsonWriter& array(const auto& items) {
        start_array();
        for (const auto& item : items) value(item);
        return end_array();
    }

    std::string text() const;

private:
    JsonWriter& boolean(bool truth);
    JsonWriter& signed_number(std::int64_t number);
    JsonWriter& unsigned_number(std::uint64_t number);

    struct State;
    std::unique_ptr<State> state_;
};

// The text in quotes.
std::string json_string(std::string_view text);

// The text as valid UTF-8.
std::string as_utf8(std::string_view text);

}  // namespace fyke
