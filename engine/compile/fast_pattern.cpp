#include "engine/compile/fast_pattern.h"

#include <algorithm>
#include <cmath>
#include <utility>

#include "engine/base/text.h"
#include "engine/compile/rarity.h"
#include "engine/pattern/literals.h"

namespace fyke {
namespace {

constexpr double rare_enough = 32;
constexpr double too_common = 7;

// Whole lines of text go by without these.
bool is_one_rare_sign(const FastPattern& pattern) {
    if (pattern.literals.size() != 1) return false;
    const std::string& text = pattern.literals[0].text;
    return text.size() == 1 && is_among(text[0], "!#$%^`{|}~");
}

Pattern literal(std::string_view text, bool caseless) {
    const bool has_letters = std::ranges::any_of(as_bytes(text), is_letter);
    return {.text = caseless ? lower_case(text) : std::string(text),
            .flags = {.caseless = caseless && has_letters}};
}

// Of a literal that is too long, the end; or the start, if the end is common.
std::string_view shortened(std::string_view text) {
    if (text.size() <= longest_fast_pattern) return text;
    const std::string_view start = text.substr(0, longest_fast_pattern);
    const std::string_view end = text.substr(text.size() - longest_fast_pattern);
    return rarity(start) > rarity(end) && rarity(end) < 2 * rare_enough ? start : end;
}

// A head and its body are scanned apart. This is the longest piece of `text` that cannot have bytes
// in both.
std::string_view within_head_or_body(std::string_view text) {
    std::string_view longest;
    std::size_t start = 0;
    for (std::size_t end = 1; end <= text.size(); ++end) {
        const std::string_view before = text.substr(0, end);
        const bool may_end_head = before == "\n" || before == "\r\n" || before.ends_with("\n\n") ||
                                  before.ends_with("\n\r\n");
        if (!may_end_head && end < text.size()) continue;
        if (end - start > longest.size()) longest = before.substr(start);
        start = end;
    }
    return longest;
}

class Chooser {
public:
    explicit Chooser(const Program& program) : program_(program) {}

    void visit(std::size_t step) {
        const Check& check = program_.rule.checks[step];
        if (const auto* select = std::get_if<Select>(&check)) select_ = *select;
        if (const auto* test = std::get_if<WordTest>(&check)) offer_words(*test);
        follow_reach(check);
        if (const auto* content = std::get_if<Content>(&check);
            content != nullptr && !content->negated)
            offer_content(*content, step);
        const auto buffer = scanned_buffer(select_, program_);
        const auto* regex = std::get_if<RegexTest>(&check);
        if (regex != nullptr && !regex->negated && buffer)
            regexes_.emplace_back(*buffer, &regex->pattern);
    }

    // Taking a regex apart is slow, and needless where a content will do.
    FastPattern finish() {
        for (const auto& [buffer, regex] : regexes_) {
            if (best_rarity_ >= rare_enough) break;
            std::vector<Pattern> literals = required_literals(*regex);
            for (Pattern& one : literals)
                one = literal(scannable(one.text, buffer), one.flags.caseless);
            offer({buffer, std::move(literals)});
        }
        // Such a literal is in every segment, many times over. Trying the rule costs less than its
        // hits.
        if (best_rarity_ <= too_common && best_.buffer.field().read == nullptr &&
            !is_one_rare_sign(best_))
            return {};
        return std::move(best_);
    }

private:
    static constexpr std::int64_t anywhere = INT32_MAX;

    std::string_view scannable(std::string_view text, const BufferSpec& buffer) const {
        const bool may_span = program_.joins_head && buffer.is(payload_field);
        return shortened(may_span ? within_head_or_body(text) : text);
    }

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

    void offer_content(const Content& content, std::size_t step) {
        const auto buffer = scanned_buffer(select_, program_);
        if (!buffer) return;
        const std::string_view whole = content.bytes;
        const auto made_of = [&](std::string_view part) {
            const std::string_view text = scannable(part, *buffer);
            return FastPattern{.buffer = *buffer,
                               .literals = {literal(text, content.caseless)},
                               .ends_step = whole.ends_with(text) && !content.ends_buffer
                                                ? std::optional(step)
                                                : std::nullopt};
        };
        if (buffer->is(payload_field) && std::cmp_less_equal(reach_, start_reach) &&
            rarity(whole) < rare_enough)
            offer({*buffer, made_of(whole).literals, true}, 5);
        else
            offer(made_of(whole));
        // The rule's author knows the traffic; but no choice is worth a flood of hits.
        const auto part = whole.substr(content.fast_pattern_offset, content.fast_pattern_length);
        if (content.is_fast_pattern && rarity(part) >= rare_enough) offer(made_of(part), 1000);
    }

    void offer_words(const WordTest& test) {
        const auto buffer = scanned_buffer(test.of, program_);
        if (!buffer || test.negated) return;
        FastPattern words{*buffer};
        for (const std::string& word : test.words)
            words.literals.push_back(literal(shortened(word), false));
        offer(std::move(words));
    }

    void offer(FastPattern pattern, double bonus = 0) {
        if (pattern.literals.empty()) return;
        double chance = 0;
        for (const Pattern& one : pattern.literals) chance += std::exp2(-rarity(one.text));
        const double bits = pattern.buffer.field().has_few_values ? 2 : -std::log2(chance) + bonus;
        if (bits <= best_rarity_) return;
        best_rarity_ = bits;
        best_ = std::move(pattern);
    }

    const Program& program_;
    Select select_;
    std::int64_t reach_ = 0;
    std::vector<std::pair<BufferSpec, const Pattern*>> regexes_;
    FastPattern best_;
    double best_rarity_ = -1000;
};

}  // namespace

std::optional<BufferSpec> scanned_buffer(const Select& select, const Program& program) {
    const FieldSpec& field = select.buffer.field();
    if (&field == &base64_field || field.reads_body || select.of_request) return std::nullopt;
    if (field.header_of != nullptr || select.presence != Select::Presence::present ||
        (field.read == nullptr && !select.buffer.transforms().empty()))
        return std::nullopt;
    if (field.stream == Stream::file || field.stream == Stream::body) return BufferSpec();
    if (field.read != nullptr && select.reads_request() && program.directions.to_client)
        return std::nullopt;
    return select.buffer;
}

FastPattern choose_fast_pattern(const Program& program) {
    Chooser chooser(program);
    for (std::size_t step = 0; step < program.steps.size(); ++step) chooser.visit(step);
    return chooser.finish();
}

}  // namespace fyke
