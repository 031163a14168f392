// A field is a part of a message that rules and logs can read. A protocol declares each of its
// fields once, and the rule keyword, the EVE key and the manual's row all come from that.
#pragma once

#include <cstdint>
#include <functional>
#include <optional>
#include <span>
#include <string>
#include <string_view>
#include <vector>

#include "engine/base/arena.h"
#include "engine/flow/direction.h"
#include "engine/protocol/view.h"

namespace fyke {

class Message;
struct Packet;

// How far one direction of a transaction has come. A message that comes whole is all head.
enum class Phase : std::uint8_t { head, body, trailer };

// The type of a field decides what its keyword does.
enum class FieldType : std::uint8_t {
    text,    // Chooses it as the buffer for the options that follow.
    word,    // Lists values, of which it must be one, in any case.
    number,  // Gives a range, or lists numbers and their names.
    flags,   // Lists names of bits, of which one must be set, or with `!` clear.
};

// Fields that grow as packets come are not read from a message: a parser shows them.
enum class Stream : std::uint8_t { none, payload, file, body, form };

// Where the keyword has the name of the header or parameter that it asks for.
enum class FieldArgument : std::uint8_t { none, first, after_option };

struct NamedValue {
    std::string_view name;
    std::int64_t first = 0;
    std::int64_t last = first;
};

struct Value {
    Bytes bytes{};
    std::int64_t number = 0;
    bool is_open = false;           // Its message has yet to end, and it may grow.
    bool is_other_reading = false;  // It stands for the value before it, decoded in another way.
};

// None if the field is absent, and several if it is repeated.
using Values = std::span<const Value>;

// What a field's `read` is given, and adds the values to.
class FieldReader {
public:
    FieldReader(const Message& message, Arena& arena, std::string_view argument = {},
                const View* body = nullptr) noexcept
        : argument(argument), body(body), message_(message), arena_(arena) {}

    template <typename Kind>
    const Kind& message() const noexcept {
        return static_cast<const Kind&>(message_);
    }

    // For bytes that are not in the message as they are. It lasts as long as the values do.
    std::span<std::uint8_t> room(std::size_t size) { return arena_.room<std::uint8_t>(size); }

    Arena& arena() const noexcept { return arena_; }

    void add(const Value& value) { arena_.append(values_, value); }
    void add(Bytes bytes) { add(Value{bytes}); }
    void add(std::string_view text) { add(as_bytes(text)); }
    void add_number(std::int64_t number) { add(Value{.number = number}); }

    Values values() const noexcept { return values_; }

    const std::string_view argument;
    const View* const body;  // As far as it has come, for a field that `reads_body`.

private:
    const Message& message_;
    Arena& arena_;
    std::span<Value> values_;
};

struct FieldSpec {
    std::string_view name;       // Its keyword, or `keyword:option`.
    std::string_view summary{};  // For the manual. A field without one has no keyword.
    std::string_view example{};  // If its name alone is not a whole rule option.
    bool is_suricatas = name.find('.') != std::string_view::npos;  // Snort lacks the keyword.
    std::string_view old_name{};  // Suricata's older spelling of it, such as `tls_sni`.
    std::string_view modifier{};  // Suricata's keyword that gives it to the content before it.
    FieldType type = FieldType::text;
    FieldArgument argument = FieldArgument::none;
    std::optional<Direction> direction{};  // If only requests, or only responses, have it.
    Phase phase = Phase::head;
    Stream stream = Stream::none;
    bool repeats = false;
    bool is_hexadecimal = false;  // So a content matches it in either case.
    bool is_of_file = false;      // It is read from an update's `file`, in any protocol.
    bool reads_body = false;      // Its values lie in the head or in the body, so none is kept.
    bool knows_dialects = false;  // In a Snort 2 rule, its argument is `snort2_argument`.
    bool has_few_values = false;  // So it makes a poor fast pattern.
    bool is_outcome = false;  // A rule that joins it with a request's field is tried on the answer.
    bool is_password = false;  // Logs leave it out unless they are asked for passwords.
    std::span<const NamedValue> names{};
    std::int64_t most = UINT32_MAX;  // If it is negative, rules can give only the names.
    std::string_view eve_key{};
    bool is_described_apart = false;  // Under that key, its protocol's `describe` has another form.

    // Called once for a message, and only if something reads the field.
    void (*read)(FieldReader&) = nullptr;
    Bytes (*header_of)(const Packet&) = nullptr;  // Instead, if it is one of a packet's headers.

    constexpr std::string_view keyword() const noexcept { return name.substr(0, name.find(':')); }
    // The part of its EVE key before a dot, which names an object or an array of objects.
    constexpr std::string_view eve_group() const noexcept {
        const std::size_t dot = eve_key.find('.');
        return eve_key.substr(0, dot == std::string_view::npos ? 0 : dot);
    }
    constexpr bool has_named_numbers() const noexcept {
        return std::ranges::any_of(names,
                                   [](const NamedValue& each) { return each.first == each.last; });
    }
    constexpr std::string_view option() const noexcept {
        return name.substr(std::min(keyword().size() + 1, name.size()));
    }
};

inline constexpr std::string_view snort2_argument = "snort2";

// These belong to no protocol.
inline constexpr FieldSpec payload_field{.name = "pkt_data", .stream = Stream::payload};
inline constexpr FieldSpec file_field{
    .name = "file_data", .phase = Phase::body, .stream = Stream::file};
inline constexpr FieldSpec base64_field{.name = "base64_data"};  // A rule makes it as it runs.

// What a transform remembers between two pieces of a buffer.
struct TransformState {
    std::uint64_t position = 0;
    std::uint32_t held = 0;
    std::uint8_t count = 0;
    bool flag = false;
};

// Makes other bytes of a buffer, by one of two functions.
struct Transform {
    static constexpr std::size_t most_added = 4;

    std::string name;  // With its arguments. Transforms of one name do the same.

    // Needs the whole buffer. What it returns lies in `bytes`, or in the reader's room.
    std::function<Bytes(Bytes bytes, FieldReader& reader)> apply{};

    // Takes it in pieces that are cut anywhere. `out` has room for the piece and `most_added` bytes
    // more, and its new end is returned.
    std::function<std::uint8_t*(Bytes piece, bool is_last, TransformState&, std::uint8_t* out)>
        feed{};
};

// Of a value that is still open, only as much as later bytes cannot change.
Value transformed(Value value, std::span<const Transform> transforms, FieldReader& reader);

Bytes to_lowercase(Bytes bytes, FieldReader& reader);

// What a rule reads: a field, with its argument and its transforms.
class BufferSpec {
public:
    explicit BufferSpec(const FieldSpec& field = payload_field, std::string argument = {},
                        std::vector<Transform> transforms = {});

    const FieldSpec& field() const noexcept { return *field_; }
    const std::string& argument() const noexcept { return argument_; }
    std::span<const Transform> transforms() const noexcept { return transforms_; }

    BufferSpec then(Transform transform) const;

    // Equal buffers have the same key under any rule set, so a message's values outlast a reload.
    std::uint64_t key() const noexcept { return key_; }
    static std::uint64_t key_of(const FieldSpec& field) noexcept {
        return reinterpret_cast<std::uintptr_t>(&field);
    }

    bool is(const FieldSpec& field) const noexcept { return field_ == &field; }
    bool operator==(const BufferSpec& other) const noexcept { return key_ == other.key_; }

private:
    const FieldSpec* field_;
    std::uint64_t key_;
    std::string argument_;
    std::vector<Transform> transforms_;
};

}  // namespace fyke
