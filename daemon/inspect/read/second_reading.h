// Reads logs again, for the records around some alerts or a flow. Which those are is known only at
// the end of the first reading, and they may stand anywhere, so this is what keeps memory level.
// Records that come through a pipe wait in a temporary file, which has no name.
#pragma once

#include <cstdio>
#include <functional>
#include <memory>
#include <string>
#include <vector>

#include "daemon/inspect/read/source.h"

namespace fyke {

class SecondReading {
public:
    // It will give the records of these types, apart from alerts.
    explicit SecondReading(EventTypes types) : types_(std::move(types)) {}
    SecondReading(SecondReading&&) = delete;  // The first reading holds its address.

    // The options with which to read this log the first time.
    ReadOptions watch(const std::string& log, ReadOptions options);

    // Damage is not reported again. `options` are those that were given to watch().
    Result<void> read(ReadOptions options, const std::function<void(const LogRecord&)>& visit);

private:
    void set_aside(std::string_view line);

    EventTypes types_;
    std::vector<std::string> logs_;
    bool has_records_ = false;
    std::unique_ptr<std::FILE, int (*)(std::FILE*)> spool_{nullptr, std::fclose};
    std::string spool_fault_;
};

}  // namespace fyke
