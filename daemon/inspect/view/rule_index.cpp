#include "daemon/inspect/view/rule_index.h"

#include <algorithm>
#include <filesystem>

#include "daemon/log/describe.h"
#include "daemon/log/escapes.h"
#include "daemon/system/file.h"
#include "engine/base/text.h"
#include "engine/detect/find.h"
#include "engine/rule/anomaly_rules.h"
#include "engine/rule/arguments.h"
#include "engine/rule/statement.h"

namespace fyke {
namespace {

// The rule that starts on this line, perhaps commented out, if it has this sid.
std::string rule_at(std::string_view text, std::size_t line, std::uint32_t sid) {
    for (; line > 1; --line) text.remove_prefix(text.find('\n') + 1);
    text = text.substr(std::min(text.find_first_not_of("# \t"), text.size()));
    const auto statement = take_statement(text);
    const bool is_it =
        statement && std::ranges::any_of(statement->options, [&](const OptionText& option) {
            return option.name == "sid" && parse_rule_number(option.value) == sid;
        });
    return is_it ? std::string(statement->text) : "";
}

// Each is looked for after the last, and failing that anywhere.
void mark_contents(const Rule& rule, Excerpt& excerpt) {
    const Bytes bytes = as_bytes(excerpt.bytes);
    std::size_t cursor = 0;
    for (const Check& check : rule.checks) {
        const auto* content = std::get_if<Content>(&check);
        if (content == nullptr || content->negated) continue;
        const auto find_from = [&](std::size_t from) {
            return from +
                   find_bytes(bytes.subspan(from), as_bytes(content->bytes), content->caseless);
        };
        const std::size_t at = find_from(cursor) < bytes.size() ? find_from(cursor) : find_from(0);
        if (at >= bytes.size()) continue;
        cursor = at + content->bytes.size();
        excerpt.marks.push_back({static_cast<std::int64_t>(at), static_cast<std::int64_t>(cursor)});
    }
}

}  // namespace

std::string RuleTexts::find(const Signature& signature) {
    if (signature.location.file == "--events")
        return rule_at(anomaly_rules(AnomalySet{1} << (signature.sid - 1)), 1, signature.sid);
    if (signature.location.file != "--rule")
        return rule_at(text_of(signature.location.file), signature.location.line, signature.sid);
    std::string last;
    for (const std::string& given : given_)
        if (std::string text = rule_at(given, signature.location.line, signature.sid);
            !text.empty())
            last = std::move(text);
    return last;
}

// A file in an archive has the path that it would have if that were a folder.
const std::string& RuleTexts::text_of(const std::string& path) {
    if (files_.contains(path)) return files_[path];
    std::filesystem::path holder = path;
    for (std::error_code error; holder.has_relative_path() && !exists(holder, error);)
        holder = holder.parent_path();
    std::error_code error;
    std::string text = is_regular_file(holder, error) ? read_file(holder).value_or("") : "";
    if (holder == path) return files_[path] = std::move(text);
    TextBudget budget;
    for (auto& [name, member] : unpack_archive(text, budget).value_or(ArchiveFiles{}))
        files_[holder / name] = std::move(member);
    return files_[path];
}

RuleIndex::RuleIndex(std::vector<Rule> rules, RuleTexts texts) : texts_(std::move(texts)) {
    for (Rule& rule : rules) {
        const std::pair key{rule.signature.gid, rule.signature.sid};
        rules_.emplace(key, std::move(rule));
    }
}

const Rule* RuleIndex::find(const LoggedAlert& alert) const {
    if (rules_.empty()) return nullptr;
    const auto found =
        rules_.find({alert.number("gid").value_or(1), alert.number("sid").value_or(0)});
    return found == rules_.end() ? nullptr : &found->second;
}

std::string RuleIndex::text_of(const LoggedAlert& alert) {
    const Rule* rule = find(alert);
    return rule == nullptr ? "" : texts_.find(rule->signature);
}

void RuleIndex::complete(LoggedAlert& alert) const {
    const Rule* rule = find(alert);
    if (rule == nullptr) return;
    const Signature& signature = rule->signature;
    if (!alert.has("msg")) alert.set("msg", signature.message);
    if (!alert.has("class") || (alert["class"] == "none" && !signature.classification.empty()))
        alert.set("class", signature.classification.empty() ? "none" : signature.classification);
    if (!alert.has("priority")) alert.set("priority", signature.priority);
    if (!alert.has("metadata"))
        for (const std::string& item : signature.metadata) alert.add_item("metadata", item);
    if (!alert.has("references"))
        for (const std::string& item : signature.references)
            alert.add_item("references", reference_link(item));
}

std::vector<Excerpt> RuleIndex::excerpts_of(const LoggedAlert& alert) const {
    if (alert.has("matches")) return unpack_excerpts(alert["matches"]);
    const bool has_payload = alert.has("b64_data");
    Excerpt whole{has_payload ? "payload" : "frame", 0,
                  from_base64(has_payload ? alert["b64_data"] : alert["b64_packet"])};
    if (whole.bytes.empty()) return {};
    if (const Rule* rule = find(alert); rule != nullptr && has_payload) mark_contents(*rule, whole);
    return {whole};
}

}  // namespace fyke
