#include "engine/rule/snort_settings.h"

#include <fmt/core.h>

#include <algorithm>
#include <vector>

#include "engine/base/text.h"

namespace fyke {
namespace {

constexpr std::string_view snort2_verbs =
    "attribute_table config dynamicdetection dynamicengine dynamicoutput dynamicpreprocessor "
    "output preprocessor sidechannel";

constexpr std::string_view harmless_configs =
    "alert_with_interface_name alertfile chroot cs_dir daemon daq daq_dir daq_mode daq_var "
    "decode_data_link disable_decode_alerts disable_ipopt_alerts disable_tcpopt_alerts "
    "disable_tcpopt_experimental_alerts disable_tcpopt_obsolete_alerts disable_tcpopt_ttcp_alerts "
    "disable_ttcp_alerts dump_chars_only dump_payload dump_payload_verbose flowbits_size interface "
    "logdir no_promisc nolog obfuscate pidpath profile_preprocs profile_rules quiet reference_net "
    "set_gid set_uid show_year umask utc verbose";

constexpr std::string_view built_in_modules =
    "active alerts attribute_table dce_smb dce_tcp dce_udp decode detection dns esp event_queue "
    "file_policy ftp_client ftp_data ftp_server hosts http_inspect imap inspection ips latency "
    "modbus mpls network normalizer packets pop reject reputation rpc_decode search_engine sip "
    "smtp snort ssh ssl stream stream_file stream_icmp stream_ip stream_tcp stream_udp stream_user "
    "telnet udp vlan wizard";

constexpr std::string_view lacking_modules =
    "appid arp_spoof back_orifice binder cip dce_http_proxy dce_http_server dnp3 domain_filter "
    "file_id file_inspect gtp_inspect http2_inspect iec104 js_norm mms opcua port_scan rule_state "
    "s7commplus snort_ml snort_ml_engine socks";

constexpr std::string_view applied_modules =
    "classifications event_filter rate_filter references reputation suppress";

constexpr std::string_view harmless_parameters =
    "alerts.alert_with_interface_name alerts.log_references alerts.reference_net "
    "detection.hyperscan_literals detection.pcre_to_regex ips.id ips.includer ips.obfuscate_pii "
    "ips.uuid reputation.memcap search_engine.search_method search_engine.show_fast_patterns "
    "search_engine.split_any_any";

bool is_listed(std::string_view word, std::string_view list) {
    for (std::size_t end = 0; !list.empty(); list.remove_prefix(std::min(end + 1, list.size())))
        if (end = find_any(list, " "); list.substr(0, end) == word) return true;
    return false;
}

}  // namespace

bool is_snort2_setting(const Statement& statement) {
    return !statement.is_rule && statement.words.size() >= 2 &&
           is_listed(statement.verb, snort2_verbs);
}

UnusedSetting unused_snort2_setting(const Statement& statement) {
    const std::string& verb = statement.verb;
    const auto [name, value] = setting_of(statement);
    if (verb != "config" && verb != "preprocessor" && verb != "output")
        return {.name = verb, .matters = verb == "dynamicdetection" || verb == "attribute_table"};
    // Whether fyke is inline is for its ports to say, so only a mode that holds back drops matters.
    const bool is_harmless = verb == "output" || name == "perfmonitor" ||
                             (name == "policy_mode" && value == "inline") ||
                             (verb == "config" && is_listed(name, harmless_configs));
    return {.name = fmt::format("{} {}", verb, name), .matters = !is_harmless};
}

SnortModule kind_of_module(std::string_view name) {
    if (is_listed(name, built_in_modules)) return SnortModule::built_in;
    if (is_listed(name, lacking_modules) || closest(name, split(applied_modules, " ")))
        return SnortModule::lacking;
    return SnortModule::harmless;
}

bool parameter_matters(std::string_view name, std::string_view value) {
    if (name == "ips.mode") return value != "inline";
    if (name == "ips.enable_builtin_rules") return value != "false";
    if (name == "reputation.nested_ip") return value == "outer";
    return !is_listed(name, harmless_parameters);
}

}  // namespace fyke
