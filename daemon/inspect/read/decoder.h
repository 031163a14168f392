// Takes records from the bytes of a log, in whatever format they turn out to be. Text is
// recognised line by line, so a damaged start costs nothing, and logs may be joined with cat.
#pragma once

#include <optional>
#include <string_view>

#include "daemon/inspect/read/json_reader.h"
#include "daemon/inspect/read/source.h"

namespace fyke {

class LogDecoder {
public:
    LogDecoder(const ReadOptions& options, Time written);

    // `bytes` is not empty, and JsonReader::padding more can be read after it. Any record of
    // a type that the options ask for counts as an alert.
    LogPiece take(std::string_view bytes, Supply supply, LoggedAlert& alert);
    LogPiece take(std::string_view bytes, Supply supply, LogRecord& record);

    bool read_rest(LogRecord& record) { return record.eve && json_.read_rest(times_, record); }

    // Of the last record that was understood.
    std::optional<AlertFormat> format() const { return format_; }

    void set_written(Time written) { times_.set_written(written); }

private:
    LogPiece take_record(std::string_view bytes, Supply supply, LoggedAlert& alert);
    std::optional<std::size_t> find_binary_record(std::string_view bytes, std::size_t damaged);
    LogPiece take_text(std::string_view text, Supply supply, LoggedAlert& alert);
    LogPiece parse_line(std::string_view line, LoggedAlert& alert);
    LogPiece with_time(LoggedAlert& alert);

    AlertFields csv_fields_;
    AlertFields csv_fields_with_payload_;
    TimeReader times_;
    JsonReader json_;
    bool wants_alerts_;
    bool has_begun_ = false;
    bool has_looked_ahead_ = false;
    std::optional<AlertFormat> format_;
    std::uint32_t link_type_ = 1;
};

}  // namespace fyke
