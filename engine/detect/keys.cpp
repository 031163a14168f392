#include "engine/detect/keys.h"

#include <algorithm>
#include <array>
#include <cmath>
#include <utility>

#include "engine/app/http_head.h"
#include "engine/base/text.h"
#include "engine/pattern/literals.h"

namespace fyke {
namespace {

// Roughly how many bits of surprise a byte carries in traffic, after the byte before it.
double surprise(std::uint8_t before, std::uint8_t byte) {
    if (byte == 0 || byte == 0xFF) return byte == before ? 0.5 : 3;
    if (byte == before || (before == '\r' && byte == '\n')) return 2;
    if (byte == ' ' || byte == '\r' || byte == '\n') return 3;
    if (is_letter(byte) && is_letter(before)) return 3.5;
    return byte < 0x80 ? 5 : 7;
}

// Words that most HTTP messages have, and which therefore tell little.
constexpr auto commonplaces = std::to_array<std::string_view>({"user-agent: ",
                                                               "mozilla/",
                                                               "content-type: ",
                                                               "content-length: ",
                                                               "content-",
                                                               "accept-encoding: ",
                                                               "accept-language: ",
                                                               "accept: ",
                                                               "connection: ",
                                                               "keep-alive",
                                                               "cache-control: ",
                                                               "no-cache",
                                                               "host: ",
                                                               "referer: ",
                                                               "cookie: ",
                                                               "server: ",
                                                               "http/1.",
                                                               "http://",
                                                               "www.",
                                                               ".com",
                                                               "text/html",
                                                               "application/",
                                                               "x-www-form-urlencoded",
                                                               "compatible; ",
                                                               "windows nt ",
                                                               "gzip, deflate",
                                                               "*/*",
                                                               "get /",
                                                               "post /",
                                                               "script",
                                                               "function",
                                                               "document.",
                                                               "<html"});

double rarity(std::string_view literal) {
    std::string text = lower_case(literal);
    double bits = 0;
    for (const std::string_view word : commonplaces) {
        if (const std::size_t at = text.find(word); at != std::string::npos) {
            text.erase(at, word.size());
            bits += 4;
        }
    }
    std::uint8_t before = 1;
    for (const std::uint8_t byte : as_bytes(text))
        bits += surprise(std::exchange(before, byte), byte);
    return bits;
}

// In these, most messages have one of a very few values.
bool is_predictable(Buffer buffer) {
    return buffer == Buffer::method || buffer == Buffer::version || buffer == Buffer::status_code ||
           buffer == Buffer::status_message;
}

Pattern literal(std::string_view text, bool caseless) {
    const bool has_letters = std::ranges::any_of(as_bytes(text), is_letter);
    return {.text = caseless ? lower_case(text) : std::string(text),
            .flags = {.caseless = caseless && has_letters}};
}

// The rarer end of a literal that is too long.
Pattern shortened(std::string_view text, bool caseless) {
    if (text.size() <= longest_key) return literal(text, caseless);
    const std::string_view start = text.substr(0, longest_key);
    const std::string_view end = text.substr(text.size() - longest_key);
    return literal(rarity(start) > rarity(end) ? start : end, caseless);
}

class Chooser {
public:
    explicit Chooser(const Program& program) : program_(program) {}

    void visit(const Check& check) {
        follow_selection(check, select_);
        follow_reach(check);
        if (const auto* content = std::get_if<Content>(&check);
            content != nullptr && !content->negated)
            offer_content(*content);
        const auto buffer = scanned_buffer(select_, program_);
        const auto* regex = std::get_if<RegexTest>(&check);
        if (regex != nullptr && !regex->negated && buffer)
            regexes_.emplace_back(*buffer, &regex->pattern);
    }

    // Taking a regex apart is slow, and needless where a content will do.
    Keys finish() {
        for (const auto& [buffer, regex] : regexes_) {
            if (best_rarity_ >= rare_enough) break;
            std::vector<Pattern> literals = required_literals(*regex);
            for (Pattern& one : literals) one = shortened(one.text, one.flags.caseless);
            offer({buffer, std::move(literals)});
        }
        // Such a key is in every segment, many times over. Trying the rule costs less than its
        // hits.
        if (best_rarity_ <= too_common && !is_field(best_.buffer)) return {};
        return std::move(best_);
    }

private:
    static constexpr double rare_enough = 32;
    static constexpr double too_common = 7;
    static constexpr std::int64_t anywhere = INT32_MAX;

    // Keeps `reach_`, the furthest that the cursor can be after the check.
    void follow_reach(const Check& check) {
        const auto* content = std::get_if<Content>(&check);
        if (content != nullptr && content->negated) return;
        if (content != nullptr && content->depth && !content->depth->variable &&
            !content->offset.variable)
            reach_ = (content->relative ? reach_ : 0) + content->offset.constant +
                     content->depth->constant;
        else if (std::holds_alternative<Select>(check))
            reach_ = 0;
        else if (!std::holds_alternative<ByteTest>(check) && !std::holds_alternative<DataAt>(check))
            reach_ = anywhere;
    }

    void offer_content(const Content& content) {
        if (const auto buffer = scanned_buffer(select_, program_)) {
            const auto part = std::string_view(content.bytes)
                                  .substr(content.fast_pattern_offset, content.fast_pattern_length);
            const bool is_near_start = *buffer == Buffer::data &&
                                       rarity(content.bytes) < rare_enough &&
                                       std::cmp_less_equal(reach_, start_reach);
            offer({*buffer, {shortened(content.bytes, content.caseless)}, is_near_start},
                  is_near_start ? 5 : 0);
            // The rule's author knows the traffic; but no choice is worth a flood of hits.
            if (content.is_fast_pattern && rarity(part) >= rare_enough)
                offer({*buffer, {shortened(part, content.caseless)}}, 1000);
            return;
        }
        // One header's value is in the raw headers, but for where it was unfolded or joined.
        if (select_.field.empty() || select_.of_request || is_trailer(select_.buffer)) return;
        offer({Buffer::raw_header, {shortened(select_.field, true)}}, -100);
        if (is_list_header(select_.field)) return;
        for (const std::string_view word : split(content.bytes, " \t\r\n,"))
            offer({Buffer::raw_header, {shortened(word, content.caseless)}});
    }

    void offer(Keys keys, double bonus = 0) {
        if (keys.literals.empty()) return;
        double chance = 0;
        for (const Pattern& one : keys.literals) chance += std::exp2(-rarity(one.text));
        const double bits = is_predictable(keys.buffer) ? 2 : -std::log2(chance) + bonus;
        if (bits <= best_rarity_) return;
        best_rarity_ = bits;
        best_ = std::move(keys);
    }

    const Program& program_;
    Select select_;
    std::int64_t reach_ = 0;
    std::vector<std::pair<Buffer, const Pattern*>> regexes_;
    Keys best_;
    double best_rarity_ = -1000;
};

}  // namespace

void follow_selection(const Check& check, Select& chosen) {
    if (const auto* select = std::get_if<Select>(&check)) chosen = *select;
    // A parameter's value is made while the rule runs, as decoded base64 is.
    if (std::holds_alternative<SelectParameter>(check)) chosen = {Buffer::base64};
}

std::optional<Buffer> scanned_buffer(const Select& select, const Program& program) {
    const Buffer buffer = select.buffer;
    if (buffer == Buffer::base64 || select.of_request || !select.field.empty()) return std::nullopt;
    if (is_request_field(buffer) && program.directions.to_client) return std::nullopt;
    return buffer == Buffer::file || buffer == Buffer::raw_body ? Buffer::data : buffer;
}

Keys choose_keys(const Program& program) {
    Chooser chooser(program);
    for (const Check& check : program.rule.checks) chooser.visit(check);
    return chooser.finish();
}

}  // namespace fyke
