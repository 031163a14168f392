// Four pages of the manual end in what is printed here: from the keywords, the protocols' fields,
// the events and the settings.
#include <fmt/format.h>
#include <gtest/gtest.h>

#include <cstdlib>
#include <map>

#include "daemon/settings/keys.h"
#include "daemon/system/file.h"
#include "engine/base/text.h"
#include "engine/pipeline/counters.h"
#include "engine/rule/keyword.h"

namespace fyke {
namespace {

std::string cell(std::string_view text) {
    std::string escaped;
    for (const char byte : text) escaped += byte == '|' ? "\\|" : std::string(1, byte);
    return escaped;
}

std::string wrapped(std::string_view paragraph) {
    constexpr std::size_t width = 100;
    std::string text;
    for (std::size_t line = 0; const std::string_view word : split(paragraph, " ")) {
        const bool starts_line = line == 0 || line + 1 + word.size() > width;
        (text += starts_line ? '\n' : ' ') += word;
        line = (starts_line ? 0 : line + 1) + word.size();
    }
    return text + '\n';
}

std::string names_of(const Keyword& keyword) {
    std::string text = fmt::format("`{}`", keyword.name);
    if (!keyword.old_name.empty()) text += fmt::format(", `{}`", keyword.old_name);
    if (!keyword.modifier.empty())
        text += fmt::format(", or `{}` after a content", keyword.modifier);
    return text;
}

// `eve_keys` has the EVE key of each keyword that has one.
std::string keyword_table(const KeywordFamily& family,
                          std::map<std::string_view, std::string> eve_keys = {}) {
    if (family.keywords.empty()) return {};
    const bool is_logged = !eve_keys.empty();
    std::string text = fmt::format("\n| Option | Meaning | Example |{}\n|---|---|---|{}\n",
                                   is_logged ? " In `eve` |" : "", is_logged ? "---|" : "");
    for (const Keyword& keyword : family.keywords)
        text += fmt::format("| {} | {} | `{}` |{}\n", names_of(keyword), cell(keyword.summary),
                            cell(keyword.example),
                            is_logged ? fmt::format(" {} |", eve_keys[keyword.name]) : "");
    return text;
}

std::string protocol_section(const KeywordFamily& family) {
    const Protocol& protocol = *family.protocol;
    std::map<std::string_view, std::string> eve_keys;
    std::vector<std::string> only_logged;
    for (const EvePlace& place : eve_places()) {
        if (place.source == nullptr || &protocol_with(*place.source) != &protocol) continue;
        const std::string key = fmt::format("{}.{}", place.object, place.source->eve_key);
        // A field that is only logged may stand for the option of the same name.
        const auto option = std::ranges::find(protocol.fields, key, &FieldSpec::name);
        const FieldSpec& field = option != protocol.fields.end() && place.source->summary.empty()
                                     ? *option
                                     : *place.source;
        (field.summary.empty() ? only_logged.emplace_back() : eve_keys[field.name]) =
            '`' + key + '`';
    }
    std::string text = fmt::format("\n### {}\n", family.title);
    text += wrapped(fmt::format("The service is `{}`. {}", protocol.name, protocol.summary));
    text += keyword_table(family, eve_keys);
    if (only_logged.empty()) return text;
    return text + wrapped(fmt::format("These are in `eve` too, and have no option: {}.",
                                      fmt::join(only_logged, ", ")));
}

std::string field_reference() {
    std::string text;
    for (const KeywordFamily& family : keyword_families())
        if (family.protocol != nullptr && !family.protocol->summary.empty())
            text += protocol_section(family);
    return text;
}

std::string lacking_section(std::string_view peer, Dialect dialect) {
    std::string text =
        fmt::format("\n### {} options that fyke lacks\n\nA rule that has one is skipped.\n", peer);
    for (std::size_t count = 0; const std::string_view name : lacking_keywords(dialect)) {
        const Keyword* keyword = find_keyword(name, dialect);
        EXPECT_TRUE(keyword == nullptr || (keyword->is_suricatas && dialect != Dialect::suricata))
            << name;
        text += fmt::format("{}`{}`", count++ % 5 == 0 ? "\n" : " ", name);
    }
    return text + "\n";
}

std::string keyword_reference() {
    std::string text;
    for (const KeywordFamily& family : keyword_families())
        if (family.protocol == nullptr)
            text += fmt::format("\n### {}\n{}", family.title, keyword_table(family));
    return text + lacking_section("Snort", Dialect::snort3) +
           lacking_section("Suricata", Dialect::suricata);
}

std::string event_reference() {
    std::string text =
        "\n| sid | Event | Traffic | How it is read | Inline |\n|---|---|---|---|---|\n";
    for (int sid = 0; const AnomalyRow& row : anomaly_rows())
        text += fmt::format("| {} | `{}` | {} | {} | {} |\n", ++sid, row.name, row.summary,
                            row.passive, row.drops ? "Dropped" : row.remedy);
    return text;
}

struct LimitRow {
    std::string_view key;  // Or, for a fixed limit, what it is of.
    std::string value;
    std::string_view counter;
    std::string past_it;
};

std::string in_bytes(std::size_t size) {
    for (const auto& [unit, shift] : {std::pair{"GiB", 30}, {"MiB", 20}, {"KiB", 10}})
        if (size % (std::size_t{1} << shift) == 0) return fmt::format("{} {}", size >> shift, unit);
    return fmt::format("{} bytes", size);
}

std::vector<LimitRow> limit_rows() {
    const Settings defaults;
    const Limits& limits = defaults.pipeline.limits;
    const Timeouts& timeouts = defaults.pipeline.timeouts;
    const auto seconds = [](std::chrono::seconds time) {
        return fmt::format("{} s", time.count());
    };
    using std::to_string;
    using namespace fixed_limit;
    return {
        {"limits.flows", to_string(limits.flows), "flows",
         "An unproven flow is evicted. If there is none, the packet is inspected alone"},
        {"limits.memory", in_bytes(limits.memory), "memory",
         "Memory is refused in the stages above"},
        {"limits.fragmented_datagrams", to_string(limits.fragmented_datagrams), "fragments",
         "The oldest datagram is abandoned, as it is when fragments fill an eighth of the memory"},
        {"limits.stream_bytes", in_bytes(limits.stream_bytes), "stream_bytes",
         "† A drop takes only that segment. Without one, fyke skips the gap or discards its oldest "
         "bytes"},
        {"limits.http_head", in_bytes(limits.http_head), "message_head",
         "† The rest of an HTTP or SIP head is not inspected. Only headers count in a response, "
         "and only the type and encoding in a MIME head"},
        {"A SIP body", in_bytes(sip_body), "message_head", "† The rest is not inspected"},
        {"A Kerberos or MQTT message", in_bytes(gathered_pdu), "message_head",
         "Only raw rules see the rest; † unless that is the payload of an MQTT PUBLISH"},
        {"A DNP3 application fragment", in_bytes(dnp3_fragment), "message_head",
         "† Only raw rules see the rest"},
        {"Unfinished DNP3 fragments, each way", to_string(dnp3_unfinished_fragments),
         "message_head", "† The oldest is inspected as far as it has come"},
        {"A TLS hello or chain of certificates", in_bytes(tls_message), "message_head",
         "† The rest is not inspected"},
        {"The hellos of one side of a QUIC connection", in_bytes(quic_crypto), "message_head",
         "† The rest is not inspected"},
        {"Their number", to_string(quic_hellos), "pipeline_depth",
         "† The others are not inspected"},
        {"Unfinished QUIC hellos between two ports", to_string(quic_attempts), "pipeline_depth",
         "† The oldest is forgotten"},
        {"QUIC packets in a datagram", to_string(quic_packets), "pipeline_depth",
         "† The others are not inspected"},
        {"limits.decompressed", in_bytes(limits.decompressed), "decompressed",
         fmt::format("† The rest of the body is not inspected. Past half the limit, text that only "
                     "repeats itself is passed over, and {} bytes of it count as one",
                     repeats_per_byte)},
        {"limits.regex_steps", to_string(limits.regex_steps), "regex_steps",
         "† The rule does not fire"},
        {"Backtracking by all rules in one flow",
         fmt::format("{} steps a byte, and {} times `limits.regex_steps`", regex_steps_per_byte,
                     regex_budgets_in_reserve),
         "regex_steps", "† A rule that needs PCRE2, as for a back-reference, does not fire"},
        {"The same, [under overload](deploying.md#when-fyke-cannot-keep-up)",
         fmt::format("1 step a byte, and {}", overloaded_regex_steps), "regex_steps",
         "Such a rule does not fire"},
        {"A body or HTTP/2 heads from one packet, under overload",
         fmt::format("{} KiB", small_inflation >> 10), "decompressed", "The rest is not inspected"},
        {"limits.window", in_bytes(limits.window), "window",
         "A rule does not see earlier bytes. This is counted, and never drops a packet"},
        {"Urgent bytes that the other side has not answered", to_string(doubtful_bytes), "readings",
         "† Some readings are only [searched for fast patterns](evasion.md#what-fyke-cannot-see)"},
        {"Incomplete datagrams with one ID", to_string(fragment_generations), "",
         "One that a whole datagram has followed is forgotten. If there is none, a fragment joins "
         "the latest"},
        {"Checks of a rule on a buffer",
         fmt::format("{}, and {} a byte", rule_checks, rule_checks_per_byte), "rule_steps",
         "† The rule does not fire"},
        {"Tunnels within tunnels", to_string(tunnels), "tunnel_depth", "† The rest is payload"},
        {"Bytes from before a pick-up", "0", "stream_start", "Only raw rules see them"},
        {"Expected FTP data connections", to_string(expected_flows), "flows",
         "The oldest is forgotten"},
        {"Unanswered HTTP requests; DCE/RPC contexts; POP3 commands",
         fmt::format("{}; {}; {}", unanswered_requests, dcerpc_contexts, pop3_commands),
         "pipeline_depth", "† The next is inspected, but not remembered"},
        {"Open streams of an HTTP/2 connection",
         fmt::format("{}, or {} once half the memory is in use; {} of heads", http2_streams,
                     few_http2_streams, in_bytes(http2_head_bytes)),
         "pipeline_depth", "The lowest stream is forgotten; † if more of it comes"},
        {"HTTP/2 streams that one side has reset", to_string(closing_http2_streams), "",
         "The rest of the oldest is inspected without its request"},
        {"HTTP/2 heads from one packet",
         fmt::format("`limits.decompressed`, and at most {}", in_bytes(http2_head_bytes)),
         "decompressed", "† The packet's other heads are not inspected"},
        {"HPACK table, each way", in_bytes(hpack_table), "message_head",
         "† Headers in the table are lost, as they are after a block that does not decode"},
        {"Segments of an HTTP head", to_string(head_previews), "",
         "A match is blocked only when the head ends"},
        {"Pipes of an SMB connection", to_string(smb_pipes), "pipeline_depth",
         "The longest-idle pipe and its binds are forgotten; † if a call was under way"},
        {"Open files of an SMB connection", to_string(smb_open_files), "pipeline_depth",
         "The longest-idle file loses its name and its hashes"},
        {"SMB requests that await a response", to_string(smb_requests), "pipeline_depth",
         "The response to the oldest is not read as a file"},
        {"Bytes of SMB files that come ahead of their turn", to_string(smb_early_bytes),
         "stream_bytes", "They are inspected, but their file has no hashes"},
        {"Bytes of a file's name", to_string(file_name), "", "Rules see its start"},
        {"Flows in which `filestore` has asked for later files", to_string(storing_flows), "flows",
         "They are forgotten"},
        {"Tags in force", to_string(tags), "", "The oldest tag stops saving packets"},
        {"SMB writes", "Their message's size", "pipeline_depth", "† The rest is not parsed"},
        {"Content codings; levels of MIME", fmt::format("{}; {}", content_codings, mime_levels),
         "decoding_depth", "† The rest stays encoded"},
        {"Threshold counters, by rule and address", to_string(threshold_counters), "thresholds",
         "A `detection_filter` does not fire, and an event filter hides no alerts"},
        {"Bits of `xbits` and `hostbits`", to_string(host_bits), "thresholds",
         "The bit is not set"},
        {"Changes to one dataset", in_bytes(dataset_changes) + ", or its `memcap`", "thresholds",
         "The set stays as it is, and the rule still fires"},
        {"Text in a `flowvar` or a `pktvar`", in_bytes(captured_bytes), "", "Its start is kept"},
        {"Bytes for which an [allow-list](tuning.md#allow-lists) waits",
         in_bytes(bytes_before_pass), "", "The `drop` rule applies"},
        {"timeouts.tcp", seconds(timeouts.tcp), "", "The flow is forgotten, and its block too"},
        {"timeouts.tcp_opening", seconds(timeouts.tcp_opening), "", "The flow is forgotten"},
        {"timeouts.tcp_closed", seconds(timeouts.tcp_closed), "",
         "The flow is forgotten. Inline, data after a reset is dropped until `timeouts.tcp`"},
        {"timeouts.datagram", seconds(timeouts.datagram), "",
         "The flow is forgotten, and its block too"},
        {"timeouts.fragment", seconds(timeouts.fragment), "", "The bytes count as uninspected"},
        {"dpdk.ring_frames", to_string(defaults.dpdk.ring_frames), "receive_ring_full",
         "The port drops the frame. Lasting overload is `shed`"},
        {"dpdk.mtu", to_string(defaults.dpdk.mtu), "oversized", "Inline, the frame is dropped"},
        {"alerts.queue", to_string(defaults.alerts.queue), "alerts_lost",
         "`run` loses the alert; `replay` waits"},
        {"alerts.record_queue", in_bytes(defaults.alerts.records.queue), "records_lost",
         "`run` loses the [record](records.md#volume-and-loss); `replay` waits"},
        {"Memory for [records](records.md#volume-and-loss)", "Half of `limits.memory`, beside it",
         "record_memory", "A record is incomplete or missing. Inspection goes on as before"},
        {"alerts.redis_queue", in_bytes(defaults.alerts.redis_queue), "alerts_lost",
         "The alert does not reach Redis"}};
}

std::string limit_reference() {
    const std::vector<LimitRow> rows = limit_rows();
    for (const SettingKey& key : setting_keys()) {
        const bool is_limit = key.name.starts_with("limits.") || key.name.starts_with("timeouts.");
        EXPECT_TRUE(!is_limit || std::ranges::count(rows, key.name, &LimitRow::key) == 1)
            << key.name;
    }
    for (const Count& count : limit_hits({}))
        EXPECT_GT(std::ranges::count(rows, count.name, &LimitRow::counter), 0) << count.name;
    const auto code_if = [](bool is_code, std::string_view text) {
        return is_code ? fmt::format("`{}`", text) : std::string(text);
    };
    std::string text =
        "\n| Limit | Default | Counter | Past it, with `fail: open` |\n|---|---|---|---|\n";
    for (const LimitRow& row : rows)
        text += fmt::format("| {} | {} | {} | {} |\n", code_if(find_setting(row.key), row.key),
                            row.value, code_if(!row.counter.empty(), row.counter), row.past_it);
    return text;
}

void expect_page_to_end_in(const std::string& page, const std::string& printed) {
    const std::string path = FYKE_SOURCE_DIR "/docs/" + page;
    const std::string manual = read_file(path).value();
    const std::size_t marker = manual.find("-->\n");
    ASSERT_NE(marker, std::string::npos);
    const std::string current = manual.substr(0, marker + 4) + printed;
    if (std::getenv("FYKE_WRITE_DOCS") != nullptr)  // NOLINT(concurrency-mt-unsafe)
        EXPECT_TRUE(write_file(path, current));
    else
        EXPECT_EQ(manual, current) << "run this test with FYKE_WRITE_DOCS=1";
}

TEST(Manual, ListsTheKeywordsAsTheyAre) { expect_page_to_end_in("rules.md", keyword_reference()); }
TEST(Manual, ListsTheFieldsAsTheyAre) { expect_page_to_end_in("protocols.md", field_reference()); }
TEST(Manual, ListsTheEventsAsTheyAre) { expect_page_to_end_in("evasion.md", event_reference()); }
TEST(Manual, ListsTheLimitsAsTheyAre) { expect_page_to_end_in("limits.md", limit_reference()); }

}  // namespace
}  // namespace fyke
