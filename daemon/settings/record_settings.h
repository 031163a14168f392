// Which of EVE's records are written beside alerts.
#pragma once

#include <chrono>
#include <string_view>

#include "engine/base/result.h"
#include "engine/pipeline/record_options.h"

namespace fyke {

struct RecordSettings {
    RecordOptions options{};
    bool stats = false;
    std::chrono::seconds stats_interval{8};
    std::size_t queue = 16 << 20;  // Bytes that may wait to be written, for each worker.

    bool any() const { return stats || options.has_records(); }
    void choose_none();
};

// Names that blanks or commas part, among which may be `all` and `none`.
Result<void> add_records(std::string_view text, RecordSettings& records);

// Likewise, of md5, sha1, sha256, magic and none.
Result<void> add_file_facts(std::string_view text, RecordSettings& records);

}  // namespace fyke
