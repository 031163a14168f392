#include "daemon/inspect/read/second_reading.h"

#include <unistd.h>

#include <algorithm>
#include <filesystem>

#include "daemon/inspect/read/log_source.h"

namespace fyke {

ReadOptions SecondReading::watch(const std::string& log, ReadOptions options) {
    std::error_code error;
    const bool is_pipe = log == "-" || std::filesystem::is_other(log, error);
    if (!is_pipe) logs_.push_back(log);
    options.notice_record = [this, is_pipe](std::string_view type, std::string_view line) {
        if (!types_.has(type)) return;
        has_records_ = true;
        if (is_pipe) set_aside(line);
    };
    return options;
}

void SecondReading::set_aside(std::string_view line) {
    if (!spool_fault_.empty()) return;
    if (!spool_) spool_.reset(std::tmpfile());
    if (!spool_ || std::fwrite(line.data(), 1, line.size(), spool_.get()) != line.size() ||
        std::fputc('\n', spool_.get()) == EOF)
        spool_fault_ = system_error_text();
}

Result<void> SecondReading::read(ReadOptions options,
                                 const std::function<void(const LogRecord&)>& visit) {
    if (!has_records_) return {};
    if (spool_ && std::fseek(spool_.get(), 0, SEEK_SET) != 0) spool_fault_ = system_error_text();
    if (!spool_fault_.empty())
        return fail("cannot keep a pipe's records in a temporary file: " + spool_fault_);

    options.types = types_;
    options.tested.reset();
    options.is_silent = true;
    AlertSources sources;
    for (const std::string& log : logs_)
        if (auto opened = open_sources(log, options))
            std::ranges::move(*opened, std::back_inserter(sources));
    if (spool_) sources.push_back(open_log(Descriptor(dup(fileno(spool_.get()))), options));

    LogRecord record;
    for (const auto& source : sources)
        while (source->next(record))
            if (!record.is_alert()) visit(record);
    return {};
}

}  // namespace fyke
