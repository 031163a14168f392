#include "daemon/system/json.h"

#include <fmt/core.h>
#include <rapidjson/memorystream.h>
#include <rapidjson/stringbuffer.h>
#include <rapidjson/writer.h>

#include <algorithm>

#include "engine/base/text.h"

namespace fyke {
namespace {

struct Character {
    unsigned point = 0;
    std::size_t size = 1;
    bool is_utf8 = false;
};

Character first_byte(std::string_view text) {
    const auto byte = static_cast<unsigned char>(text[0]);
    return {byte, 1, byte < 0x80};
}

Character first_character(std::string_view text) {
    rapidjson::MemoryStream stream(text.data(), text.size());
    unsigned point = 0;
    if (!rapidjson::UTF8<>::Decode(stream, &point)) return first_byte(text);
    return {point, stream.Tell(), true};
}

bool is_printable_ascii(std::string_view text) {
    return std::ranges::all_of(text, [](char byte) { return byte >= ' ' && byte <= '~'; });
}

// RapidJSON would pass on DEL, the other controls and bytes that are not UTF-8, and has no way to
// be told of more characters to escape.
std::string quoted_with_escapes(std::string_view text, Character (*first_of)(std::string_view)) {
    std::string quoted = "\"";
    while (!text.empty()) {
        const auto [point, size, is_utf8] = first_of(text);
        if (point == '"' || point == '\\') quoted += '\\';
        if (const std::string_view character = text.substr(0, size);
            is_utf8 && (is_printable_ascii(character) || printable(character) == character))
            quoted += character;
        else
            quoted += fmt::format("\\u{:04x}", point);
        text.remove_prefix(size);
    }
    return quoted += '"';
}

rapidjson::SizeType json_size(std::string_view text) {
    return static_cast<rapidjson::SizeType>(text.size());
}

}  // namespace

struct JsonWriter::State {
    static constexpr std::size_t usual_size = 1024;

    void string(std::string_view text, Character (*first_of)(std::string_view)) {
        if (is_printable_ascii(text)) {
            writer.String(text.empty() ? "" : text.data(), json_size(text));
            return;
        }
        const std::string quoted = quoted_with_escapes(text, first_of);
        writer.RawValue(quoted.data(), quoted.size(), rapidjson::kStringType);
    }

    rapidjson::CrtAllocator allocator;
    rapidjson::StringBuffer buffer{&allocator, usual_size};
    rapidjson::Writer<rapidjson::StringBuffer> writer{buffer, &allocator};
};

JsonWriter::JsonWriter() : state_(std::make_unique<State>()) {}

JsonWriter::~JsonWriter() = default;

JsonWriter& JsonWriter::start_object() {
    state_->writer.StartObject();
    return *this;
}

JsonWriter& JsonWriter::end_object() {
    state_->writer.EndObject();
    return *this;
}

JsonWriter& JsonWriter::start_array() {
    state_->writer.StartArray();
    return *this;
}

JsonWriter& JsonWriter::end_array() {
    state_->writer.EndArray();
    return *this;
}

JsonWriter& JsonWriter::key(std::string_view name) {
    state_->writer.Key(name.data(), json_size(name));
    return *this;
}

JsonWriter& JsonWriter::value(std::string_view text) {
    state_->string(text, first_character);
    return *this;
}

JsonWriter& JsonWriter::value(Latin1 text) {
    state_->string(text.bytes, first_byte);
    return *this;
}

JsonWriter& JsonWriter::value(RawJson json) {
    state_->writer.RawValue(json.text.data(), json.text.size(), rapidjson::kObjectType);
    return *this;
}

JsonWriter& JsonWriter::null() {
    state_->writer.Null();
    return *this;
}

JsonWriter& JsonWriter::boolean(bool truth) {
    state_->writer.Bool(truth);
    return *this;
}

JsonWriter& JsonWriter::signed_number(std::int64_t number) {
    state_->writer.Int64(number);
    return *this;
}

JsonWriter& JsonWriter::unsigned_number(std::uint64_t number) {
    state_->writer.Uint64(number);
    return *this;
}

std::string JsonWriter::text() const {
    return {state_->buffer.GetString(), state_->buffer.GetSize()};
}

std::string json_string(std::string_view text) { return JsonWriter().value(text).text(); }

std::string as_utf8(std::string_view text) {
    rapidjson::StringBuffer valid;
    while (!text.empty()) {
        const Character character = first_character(text);
        rapidjson::UTF8<>::Encode(valid, character.point);
        text.remove_prefix(character.size);
    }
    return {valid.GetString(), valid.GetSize()};
}

}  // namespace fyke
