// Where `fyke alerts` reads from: files, folders, standard input and Redis streams.
#pragma once

#include <cstdint>
#include <functional>
#include <memory>
#include <optional>
#include <string>
#include <string_view>
#include <vector>

#include "daemon/inspect/read/log_record.h"

namespace fyke {

struct ReadOptions {
    AlertFieldSet wanted = ~AlertFieldSet();  // Others may be left out, for speed.
    std::optional<AlertFieldSet> tested{};    // If set, only these are sure until read_rest().
    AlertFields csv_fields = fields_of(AlertFormat::csv, {});
    bool utc = false;           // For times that name no zone,
    std::optional<int> year{};  // and no year.
    bool follows = false;
    EventTypes types = EventTypes::only("alert");  // Others are passed over.
    bool is_silent = false;                        // About damage, and about a folder's formats.

    // If set, it sees each EVE record that is no alert, even one that is passed over.
    std::function<void(std::string_view type, std::string_view line)> notice_record{};
};

// Damage is logged with its place, and reading goes on after it.
class AlertSource {
public:
    explicit AlertSource(const ReadOptions& options) : is_silent_(options.is_silent) {}
    virtual ~AlertSource() = default;

    // False if there is none, for now.
    virtual bool next(LogRecord& record) = 0;

    // Gives the last record the rest of its wanted fields. False if it had them all.
    virtual bool read_rest(LogRecord& record) = 0;

    // Logs how much damage there was beyond what has been shown. Returns whether there was any.
    bool finish() const;

    bool has_ended() const { return has_ended_; }

protected:
    void report(std::string_view place, std::string_view cause);
    void end() { has_ended_ = true; }

private:
    bool is_silent_;
    std::uint64_t damaged_ = 0;
    bool has_ended_ = false;
};

using AlertSources = std::vector<std::unique_ptr<AlertSource>>;

// A folder stands for its logs in one format, the richest that has alerts, from the oldest. That
// is EVE if it has other records too. Only the live one, which comes last, is followed.
Result<AlertSources> open_sources(const std::string& name, const ReadOptions& options);

// Whether the file at `path` is the log of that name, or a log in that folder.
bool is_log_of(const std::string& name, const std::string& path, const ReadOptions& options);

}  // namespace fyke
