// Reads lines of either JSON format. It may pass over the fields that are not wanted.
#pragma once

#include <memory>
#include <string_view>

#include "daemon/inspect/read/source.h"
#include "daemon/log/formats/log_piece.h"
#include "daemon/log/times.h"

namespace fyke {

class JsonReader {
public:
    explicit JsonReader(const ReadOptions& options);
    ~JsonReader();

    // The parser may look this far past the end of a line.
    static constexpr std::size_t padding = 64;

    // Leaves the time of Snort's format as text.
    LogPiece parse(std::string_view line, TimeReader& times, LoggedAlert& alert);
    AlertFormat last_format() const;

    // If that is EVE.
    std::string_view last_type() const;
    ParsedEve last_eve() const;
    bool read_rest(TimeReader& times, LoggedAlert& alert) const;  // As in AlertSource.

private:
    struct Parts;
    std::unique_ptr<Parts> parts_;
};

}  // namespace fyke
