#include "engine/rule/keyword.h"

#include <fmt/core.h>

#include <algorithm>
#include <array>
#include <unordered_map>

#include "engine/base/bytes.h"
#include "engine/base/text.h"

namespace fyke {
namespace {

struct Namesakes {
    const Keyword* snorts = nullptr;
    const Keyword* suricatas = nullptr;
};

Namesakes keywords_named(std::string_view name) {
    static const auto by_name = [] {
        std::unordered_map<std::string_view, Namesakes> keywords;
        for (const KeywordFamily& family : keyword_families()) {
            for (const Keyword& keyword : family.keywords) {
                Namesakes& same = keywords[keyword.name];
                (keyword.is_suricatas ? same.suricatas : same.snorts) = &keyword;
                for (const std::string_view other : {keyword.old_name, keyword.modifier})
                    if (!other.empty()) keywords[other].suricatas = &keyword;
            }
        }
        return keywords;
    }();
    const auto found = by_name.find(name);
    return found == by_name.end() ? Namesakes{} : found->second;
}

}  // namespace

void Draft::add(Check check, std::optional<BufferSpec> own_buffer) {
    rule.checks.push_back(std::move(check));
    own_buffers.push_back(std::move(own_buffer));
}

Operand Draft::operand(Arguments& arguments, std::string_view text, Bounds bounds) {
    if (text.empty() || (!is_letter(as_bytes(text)[0]) && text[0] != '_'))
        return {arguments.number(text, bounds)};
    const auto variable = std::ranges::find(variables, text);
    if (variable != variables.end())
        return {.variable = static_cast<std::uint8_t>(variable - variables.begin())};
    arguments.refuse(text, fmt::format("'{}' is not a number, nor a variable yet", text),
                     "an earlier byte_extract or byte_math must define it");
    return {};
}

std::uint8_t Draft::define_variable(Arguments& arguments, std::string_view name) {
    if (name.empty() || (!is_letter(as_bytes(name)[0]) && name[0] != '_'))
        arguments.refuse(name, "a variable's name starts with a letter");
    const auto index =
        static_cast<std::size_t>(std::ranges::find(variables, name) - variables.begin());
    if (index == most_variables) {
        arguments.refuse(name, fmt::format("a rule can have {} variables", most_variables));
        return 0;
    }
    if (index == variables.size()) variables.emplace_back(name);
    return static_cast<std::uint8_t>(index);
}

std::optional<std::size_t> Draft::last_content(Arguments& arguments) const {
    for (std::size_t index = rule.checks.size(); index-- > 0;)
        if (std::holds_alternative<Content>(rule.checks[index])) return index;
    arguments.refuse(arguments.keyword(),
                     fmt::format("{} must follow a content", arguments.keyword()));
    return std::nullopt;
}

Select* Draft::last_select() {
    for (std::size_t index = rule.checks.size(); index-- > 0;)
        if (auto* select = std::get_if<Select>(&rule.checks[index])) return select;
    return nullptr;
}

void Draft::add_service(std::string_view written) {
    const std::string name = lower_case(trim(written, "\""));
    const ServiceSet services = services_in_rule(name);
    rule.names_services = true;
    rule.services |= services;
    if (services.none()) unknown_services.push_back(name);
}

ServiceSet services_in_rule(std::string_view name) {
    return name == "http1" ? services_named("http") & ~services_named("http2")
                           : services_named(name);
}

std::vector<KeywordFamily> keyword_families() {
    std::vector families{
        general_keywords(),    //
        flow_keywords(),       //
        state_keywords(),      //
        list_keywords(),       //
        packet_keywords(),     //
        header_keywords(),     //
        event_keywords(),      //
        text_keywords(),       //
        byte_keywords(),       //
        structure_keywords(),  //
        file_keywords(),       //
        transform_keywords(),
    };
    std::ranges::copy(field_keywords(), std::back_inserter(families));
    return families;
}

const Keyword* find_keyword(std::string_view name, Dialect dialect) {
    const Namesakes found = keywords_named(name);
    return found.snorts == nullptr || (dialect == Dialect::suricata && found.suricatas != nullptr)
               ? found.suricatas
               : found.snorts;
}

bool is_suricatas_keyword(std::string_view name) {
    const Namesakes found = keywords_named(name);
    return found.snorts == nullptr && found.suricatas != nullptr;
}

std::span<const std::string_view> lacking_keywords(Dialect dialect) {
    // clang-format off
    static constexpr auto suricatas = std::to_array<std::string_view>({
        "app-layer-state", "cip_service", "config", "email.*", "enip.*", "enip_command", "frame",
        "ftp.dynamic_port", "ftp.mode", "ftp.reply_received", "ike.*", "ldap.*", "lua", "luajit",
        "luaxform", "mdns.*", "nfq_set_mark", "pgsql.query", "replace", "rfb.*", "sdp.*", "tcp.wscale",
        "tls.store", "tls_store", "vlan.id", "vlan.layers"});
    static constexpr auto snorts = std::to_array<std::string_view>({
        "appids", "asn1", "cip_attribute", "cip_class", "cip_conn_path_class", "cip_instance",
        "cip_req", "cip_rsp", "cip_service", "cip_status", "cvs",
        "enip_command", "enip_req", "enip_rsp", "file_meta",
        "gtp_info", "gtp_type", "gtp_version", "http2_frame_data", "http2_frame_header",
        "iec104_apci_type", "iec104_asdu_func", "js_data", "md5", "mms_data", "mms_func",
        "opcua_msg_service", "opcua_msg_type", "opcua_node_id", "opcua_node_namespace_index",
        "replace", "s7commplus_content", "s7commplus_func", "s7commplus_opcode",
        "sd_pattern", "sha256", "sha512", "so", "socks_address_type", "socks_command",
        "socks_remote_address", "socks_remote_port", "socks_state", "socks_version", "soid",
        "stream_reassemble", "vba_data"});
    // clang-format on
    if (dialect == Dialect::suricata) return suricatas;
    return snorts;
}

bool is_lacking_keyword(std::string_view name) {
    const auto is_named = [&](std::string_view lacking) {
        return lacking.ends_with('*') ? name.starts_with(lacking.substr(0, lacking.size() - 1))
                                      : name == lacking;
    };
    return std::ranges::any_of(lacking_keywords(Dialect::snort3), is_named) ||
           std::ranges::any_of(lacking_keywords(Dialect::suricata), is_named);
}

}  // namespace fyke
