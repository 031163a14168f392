#include "engine/rule/reputation.h"

#include "engine/base/text.h"
#include "engine/rule/arguments.h"
#include "engine/rule/input_limits.h"
#include "engine/rule/line_finder.h"
#include "engine/rule/snort_settings.h"
#include "engine/rule/statement.h"

namespace fyke {

Parsed<std::vector<ReputationList>> parse_reputation(std::string_view text, Reputation& reputation,
                                                     std::vector<UnusedSetting>& unused) {
    Arguments arguments("reputation", text);
    std::vector<ReputationList> lists;
    while (!arguments.empty()) {
        const std::string_view item = arguments.next("");
        const std::size_t blank = find_any(item, rule_blanks);
        const std::string name = lower_case(item.substr(0, blank));
        const std::string_view value = trim(item.substr(blank), rule_blanks);
        if (name == "blocklist" || name == "blacklist") {
            lists.push_back({value, true});
        } else if (name == "allowlist" || name == "whitelist") {
            lists.push_back({value, false});
        } else if (name == "allow" || name == "white") {
            reputation.trusts = arguments.choice(value, {"trust", "do_not_block", "unblack"}) == 0;
        } else if (name == "priority") {
            reputation.blocklist_wins =
                arguments.choice(value, {"blocklist", "blacklist", "allowlist", "whitelist"}) < 2;
        } else if (name == "scan_local") {
            reputation.scans_local =
                value.empty() || arguments.choice(value, {"true", "false"}) == 0;
        } else {
            const std::string parameter = "reputation." + name;
            unused.push_back(
                {parameter, reputation.file, reputation.line, parameter_matters(parameter, value)});
        }
    }
    return arguments.finish().map([&] { return lists; });
}

AddressSet read_address_list(const SourceFile& file, std::vector<Diagnostic>& faults) {
    LineFinder lines(file);
    std::vector<AddressSet::Range> ranges;
    std::string_view text = file.text;
    if (text.starts_with("\xEF\xBB\xBF")) text.remove_prefix(3);
    while (!text.empty() && faults.size() <= rule_limit::diagnostics) {
        const std::string_view line = text.substr(0, text.find('\n'));
        text.remove_prefix(std::min(line.size() + 1, text.size()));
        const std::string_view entry = trim(line.substr(0, line.find('#')));
        if (entry.empty()) continue;
        if (const auto network = parse_network(entry))
            ranges.push_back(*network);
        else
            faults.push_back(lines.diagnose(network.error(), Severity::error));
    }
    return AddressSet(std::move(ranges));
}

std::vector<Rule> reputation_rules(const Reputation& reputation) {
    const AddressSet ignored =
        reputation.scans_local
            ? AddressSet()
            : Definitions().addresses("10.0.0.0/8 172.16.0.0/12 192.168.0.0/16").value();
    AddressSet blocked = reputation.blocklist - ignored;
    AddressSet trusted = reputation.allowlist - ignored;
    if (!reputation.trusts) blocked = blocked - std::exchange(trusted, {});
    // The list that has priority decides, whichever end of the packet is on it.
    const AddressSet may_block = ~(reputation.blocklist_wins ? AddressSet() : trusted);
    const AddressSet may_trust = ~(reputation.blocklist_wins ? blocked : AddressSet());
    blocked = blocked - ~may_block;
    trusted = trusted - ~may_trust;

    std::vector<Rule> rules;
    const auto add = [&](std::uint32_t sid, Action action, const char* message, Track listed,
                         const AddressSet& source, const AddressSet& destination) {
        if (source.empty() || destination.empty()) return;
        rules.push_back(
            {.transport = Transport::ip,
             .source = {source},
             .destination = {destination},
             .signature = {.gid = reputation_gid,
                           .sid = sid,
                           .rev = 1,
                           .action = action,
                           .priority = 3,
                           .message = std::string("(reputation) ") + message,
                           .location = {reputation.file, reputation.line}},
             // A sensor that only listens would otherwise alert on every packet.
             .event_filter = EventFilter{.rate = {listed, 1, std::chrono::minutes(1)}}});
    };
    add(1, Action::block, "the source is on the blocklist", Track::source, blocked, may_block);
    add(4, Action::block, "the destination is on the blocklist", Track::destination,
        may_block - blocked, blocked);
    add(2, Action::pass, "the source is trusted", Track::source, trusted, may_trust);
    add(5, Action::pass, "the destination is trusted", Track::destination, may_trust, trusted);
    return rules;
}

}  // namespace fyke
