#include "daemon/settings/record_settings.h"

#include <fmt/format.h>

#include <algorithm>
#include <vector>

#include "daemon/settings/values.h"
#include "engine/base/text.h"
#include "engine/protocol/protocols.h"

namespace fyke {
namespace {

// So `http` takes in HTTP/2, and `ftp` its data connections.
bool goes_by(const Protocol& protocol, std::string_view name) {
    const std::string_view object = protocol.eve_object();
    return name == object || name == object.substr(0, object.find('_')) ||
           name == protocol.eve_service() || std::ranges::count(protocol.other_names, name) > 0;
}

// False if no kind has this name.
bool add_record_kind(std::string_view name, RecordSettings& records) {
    bool is_known = name == "none" || name == "alert";
    const auto add = [&](bool is_named, auto&& is_on) {
        if (is_named || name == "all") is_on = is_known = true;
    };
    RecordOptions& options = records.options;
    for (const Protocol* protocol : protocols())
        if (protocol->has_records)
            add(goes_by(*protocol, name), options.services[service_of(*protocol)]);
    bool has_anomalies = false;
    add(name == "flow", options.flows);
    add(name == "files" || name == "fileinfo", options.files);
    add(name == "drop", options.drops);
    add(name == "anomaly", has_anomalies);
    add(name == "stats", records.stats);
    if (has_anomalies) options.anomalies = all_events;
    return is_known;
}

std::string no_such_record(std::string_view name) {
    std::vector<std::string_view> names{"all", "flow", "files", "drop", "anomaly", "stats"};
    for (const Protocol* protocol : protocols())
        if (protocol->has_records && protocol->eve_object().find('_') == npos)
            names.push_back(protocol->eve_service());
    if (const auto meant = closest(name, names))
        return fmt::format("no record is named '{}'; did you mean {}?", name, *meant);
    return fmt::format("no record is named '{}'; there are {}", name, fmt::join(names, ", "));
}

}  // namespace

void RecordSettings::choose_none() {
    options = {.file_needs = options.file_needs, .detail = options.detail};
    stats = false;
}

Result<void> add_records(std::string_view text, RecordSettings& records) {
    const auto names = split(text, " \t\r\n,");
    if (names.empty()) return fail("name some kinds of record, or all, or none");
    for (const std::string_view name : names)
        if (!add_record_kind(lower_case(name), records)) return fail(no_such_record(name));
    return {};
}

Result<void> add_file_facts(std::string_view text, RecordSettings& records) {
    constexpr auto names =
        std::to_array<std::string_view>({"md5", "sha1", "sha256", "magic", "none"});
    constexpr std::array<FileNeeds, names.size()> needs{
        bit(FileNeed::md5), bit(FileNeed::sha1), bit(FileNeed::sha256), bit(FileNeed::magic), 0};
    for (const std::string_view name : split(text, " \t\r\n,")) {
        const auto choice = parse_choice(name, names);
        if (!choice) return fail(choice.error());
        records.options.file_needs |= needs[*choice];
    }
    return {};
}

}  // namespace fyke
