// Prints EVE's records other than alerts. There may be a million a second, so each is one pass
// over its items, into a buffer that is used again and again.
#pragma once

#include <array>
#include <string>
#include <string_view>
#include <vector>

#include "engine/pipeline/record.h"
#include "engine/protocol/record_writer.h"

namespace fyke {

class RecordPrinter {
public:
    RecordPrinter(std::string_view sensor, bool utc);

    // Adds a line to text(). `capture` is the path, in replay.
    void print(const Record& record, std::string_view capture);

    // The items of a body as members of an object, each with a comma before it. It leaves text()
    // as it was.
    void print_members(Bytes body, std::string& out);

    std::string_view text() const { return {buffer_.data(), size_}; }
    void clear() { size_ = 0; }

private:
    // YYYY-MM-DDThh:mm: and +hhmm.
    struct Minute {
        std::int64_t number = INT64_MIN;
        std::array<char, 17> start{};
        std::array<char, 5> zone{};
    };

    // Each writes at `to`, where there is room, and returns the new end.
    char* room_for(std::size_t most);
    char* put_time(char* to, Time time);
    char* put_value(char* to, RecordItem::Kind kind, Bytes value);
    char* put_items(char* to, Bytes body);

    std::string sensor_;  // These two are members, as JSON.
    std::string capture_;
    std::string_view capture_path_;
    bool utc_;
    std::array<Minute, 128> minutes_;
    std::vector<char> buffer_;
    std::size_t size_ = 0;
};

// As EVE's `proto` has it.
std::string ip_protocol_name(std::uint64_t number);

}  // namespace fyke
