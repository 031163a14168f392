// Which records a pipeline makes beside alerts, and what they tell.
#pragma once

#include <bitset>

#include "engine/base/anomaly.h"
#include "engine/protocol/file/options.h"
#include "engine/protocol/record_writer.h"

namespace fyke {

struct RecordOptions {
    std::bitset<128> services{};  // Those whose transactions have records.
    bool flows = false;
    bool files = false;
    bool drops = false;
    AnomalySet anomalies = 0;
    FileNeeds file_needs = bit(FileNeed::sha256);  // For the records of files.
    bool describes_alerts = false;                 // By their transactions, files and tunnels.
    RecordDetail detail{};

    bool has_records() const noexcept {
        return flows || files || drops || anomalies != 0 || services.any();
    }
    bool needs_recorder() const noexcept { return describes_alerts || has_records(); }
};

// As Suricata sorts them: `decode`, `stream` or `applayer`.
std::string_view anomaly_type(Anomaly anomaly) noexcept;
AnomalySet anomalies_of_type(std::string_view type) noexcept;

}  // namespace fyke
