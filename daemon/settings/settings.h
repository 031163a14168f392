// All that an operator can set, from the YAML file and from flags, as one checked struct.
#pragma once

#include <chrono>
#include <cstddef>
#include <map>
#include <optional>
#include <span>
#include <string>
#include <string_view>
#include <vector>

#include "daemon/settings/alert_settings.h"
#include "engine/base/diagnostic.h"
#include "engine/base/result.h"
#include "engine/pipeline/options.h"
#include "engine/rule/loader.h"

namespace fyke {

// Two ports that fyke sits between, or one that it listens on.
struct PortPair {
    std::string first;
    std::string second{};

    bool is_inline() const { return !second.empty(); }
};

struct DpdkSettings {
    std::size_t ring_frames = 2048;
    std::size_t mtu = 1500;  // Of the ports that are not interfaces.
    bool huge_pages = false;
    std::vector<std::string> eal_arguments{};
};

struct NfqueueSettings {
    std::size_t first = 0;
    std::size_t count = 0;
    std::size_t buffer = 16 << 20;  // Bytes, for each queue.
    std::uint32_t block_mark = 0x20000000;
    std::uint32_t bypass_mark = 0x10000000;
    bool bypasses_encrypted = false;  // Besides the flows of listed networks.
    bool bypasses_passed = false;

    std::string label() const;  // "queue 0", or "queues 0-3"
};

struct WorkerSettings {
    std::size_t count = 1;
    std::vector<std::size_t> cores{};  // One for each, and maybe one more to steer; or none.
    bool busy_poll = false;
    bool steer_in_software = true;  // Ports cannot see into tunnels.
};

struct CardSettings {
    std::string device = "/dev/xdma0";  // What the names of its device files start with.
    std::size_t deadline_ms = 1000;
    std::chrono::seconds retry{10};
    std::size_t audit = 256;  // Unless 0, one job in so many is also scanned in software.
};

// For `filestore`.
struct FileSettings {
    std::string directory{};  // Without one, nothing is stored.
    std::size_t largest = 32 << 20;
    std::size_t quota = std::size_t{1} << 30;
};

inline constexpr std::string_view default_control_socket = "/run/fyke/fyke.sock";

// One of PulledPork's enablesid, dropsid and disablesid files.
struct SidList {
    RuleChange::Kind kind;
    std::string path;
};

struct ListSettings {
    std::string data_folder{};
    std::string state_folder{};  // Without one, no dataset is saved.
    std::vector<DatasetDeclaration> datasets{};
    std::string reputation_categories{};
    std::vector<std::string> reputation_files{};
    std::string geoip_database{};
};

struct Settings {
    std::vector<std::string> rule_paths{};
    // From a suricata.yaml. If one of these is missing, the others still load.
    std::vector<std::string> definition_files{};  // Of classes, references and thresholds.
    std::vector<std::string> listed_rule_files{};
    std::vector<UnusedSetting> unused{};
    std::optional<Dialect> dialect{};  // Of rules that give no sign of their own.
    std::vector<Variable> variables{};
    Tuning tuning{};
    std::vector<SidList> sid_lists{};
    ListSettings lists{};
    AnomalySet alerting_events = 0;
    std::string engine = "bitparallel";
    std::string architecture{};
    std::string circuit{};  // A folder that `fyke hw generate` wrote.
    CardSettings card{};
    std::vector<PortPair> ports{};  // All inline, or all listening.
    NfqueueSettings nfqueue{};
    std::string bpf{};
    DpdkSettings dpdk{};
    AlertSettings alerts{};
    FileSettings files{};
    PipelineOptions pipeline{};
    WorkerSettings workers{};
    AddressSet bypass{};
    bool monitor = false;
    bool join = false;
    std::string control_socket{};  // Empty for the default.
    std::optional<Endpoint> metrics{};

    // What each key was set to, as written: for a reload to see what has changed.
    std::map<std::string_view, std::vector<std::string>> given{};

    bool is_inline() const { return nfqueue.count > 0 || (!ports.empty() && ports[0].is_inline()); }
};

// A setting given on the command line.
struct SettingOverride {
    std::string_view flag;  // For messages.
    std::string_view key;   // As in the file, with a dot after the section: "alerts.utc".
    std::vector<std::string> values;
};

// The defaults, then `file` unless it is null, then the overrides. Reports every fault it finds. If
// `file` is Snort's own configuration, it is the first of the rule paths. It may also be a
// suricata.yaml.
Result<Settings, std::vector<Diagnostic>> make_settings(const SourceFile* file,
                                                        std::span<const SettingOverride> overrides);

}  // namespace fyke
