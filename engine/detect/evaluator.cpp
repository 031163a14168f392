#include "engine/detect/evaluator.h"

#include <algorithm>

#include "engine/app/headers.h"
#include "engine/app/http_head.h"
#include "engine/app/percent_decoder.h"
#include "engine/app/transfer_decoder.h"
#include "engine/base/text.h"
#include "engine/detect/trace.h"

namespace fyke {
namespace {

// A rule's budget is in checks, with 64 bytes searched or 8 bytes of a regex counting as one. Runs
// on a growing buffer share one, which each run and each fresh byte add to. So starting over stays
// linear too.
constexpr std::int64_t least_pay_per_run = 512;

Buffer raw_form(Buffer headers) noexcept {
    return is_trailer(headers) ? Buffer::raw_trailer : Buffer::raw_header;
}

// As a form encodes it.
void decode_parameter(std::string_view text, std::string& out, Decodings times = Decodings::two) {
    out.assign(text);
    std::ranges::replace(out, '+', ' ');
    auto* bytes = reinterpret_cast<std::uint8_t*>(out.data());
    out.resize(static_cast<std::size_t>(percent_decode(as_bytes(out), bytes, times) - bytes));
}

}  // namespace

Evaluator::Evaluator(const Limits& limits, std::span<const Placement> placements, Tally& tally)
    : window_(static_cast<std::int64_t>(limits.window)),
      placements_(placements),
      tally_(tally),
      pcre_scratch_(limits.regex_steps),
      full_reserve_(fixed_limit::regex_budgets_in_reserve * pcre_scratch_.steps_left()),
      made_(default_buffer),
      tried_(default_buffer) {}

void Evaluator::prepare(const Program& program, const Scene& scene, std::int64_t debt) {
    program_ = &program;
    scene_ = &scene;
    const std::int64_t pay = std::max(least_pay_per_run, std::ssize(scene.data.bytes) / 32) +
                             fixed_limit::rule_checks_per_byte * scene.data.fresh;
    budget_ = fixed_limit::rule_checks - std::max<std::int64_t>(debt - pay, 0);
    settled_by_ = 0;
    pcre_scratch_.renew_budget();
}

bool Evaluator::matches(const Program& program, const Scene& scene) {
    prepare(program, scene, 0);
    return start() == Outcome::match;
}

bool Evaluator::advance(const Program& program, const Scene& scene, Progress& progress,
                        Pool& pool) {
    prepare(program, scene, progress.debt);
    Outcome outcome = Outcome::try_another;
    if (progress.starts_over) {
        outcome = start();
    } else {
        suspensions_.clear();
        states_.assign(progress.states.begin(), progress.states.end());
        std::fill_n(tried_.begin(), program.steps.size(), Tried{});
        for (const Suspension& suspension : progress.suspensions)
            if (outcome == Outcome::try_another) outcome = resume(suspension);
        // An absence that held at the time may have been undone by the bytes since.
        const bool may_be_undone = program.sees_edges && scene.data.growth == Growth::provisional;
        if (outcome == Outcome::match && may_be_undone) outcome = start();
    }
    keep(progress, outcome == Outcome::match, pool);
    return outcome == Outcome::match;
}

bool Evaluator::trace(const Program& program, const Scene& scene, Trace& trace) {
    trace_ = &trace;
    const bool matched = matches(program, scene);
    trace_ = nullptr;
    return matched;
}

void Evaluator::keep(Progress& progress, bool matched, Pool& pool) {
    progress.suspensions.clear();
    progress.states.clear();
    progress.debt =
        static_cast<std::int32_t>(fixed_limit::rule_checks - std::max<std::int64_t>(budget_, 0));
    if (matched || budget_ < 0) suspensions_.clear();
    const bool resumes = program_->can_resume && !is_brief();
    progress.starts_over = suspensions_.size() > (resumes ? most_suspensions : 0);
    progress.needs_key = !progress.starts_over;
    if (progress.starts_over) return;
    for (Suspension suspension : suspensions_) {
        progress.needs_key &= program_->steps[suspension.step].ends_with_key;
        const auto state = saved_state(suspension);
        suspension.state = static_cast<std::uint32_t>(progress.states.size());
        for (const std::uint64_t word : state) progress.states.push_back(pool, word);
        progress.suspensions.push_back(pool, suspension);
    }
}

Evaluator::Outcome Evaluator::start() {
    suspensions_.clear();
    states_.clear();
    if (program_->pin.rules_out(scene_->payload()) && trace_ == nullptr) return Outcome::give_up;
    base64_ = {};
    variables_ = {};
    std::fill_n(tried_.begin(), program_->steps.size(), Tried{});
    lacks_bytes_ = false;
    settled_by_ = 0;
    const Outcome outcome = run(0, {scene_->payload()});
    if (lacks_bytes_ && outcome != Outcome::match) tally_.count(Limit::window);
    return outcome;
}

Evaluator::Outcome Evaluator::resume(const Suspension& suspension) {
    const auto& checks = program_->rule.checks;
    const std::size_t selector = suspension.selected_by;
    const Cursor cursor{selector == default_buffer
                            ? scene_->payload()
                            : view_of(std::get<Select>(checks[selector]), selector),
                        suspension.cursor, suspension.selected_by};
    variables_ = suspension.variables;
    const std::size_t step = suspension.step;
    if (const auto* content = std::get_if<Content>(&checks[step]))
        return resume(*content, suspension, cursor);
    if (const auto* regex = std::get_if<RegexTest>(&checks[step]))
        return search(*regex, step, cursor, suspension.from, saved_state(suspension));
    return run(step, cursor);
}

Evaluator::Outcome Evaluator::run(std::size_t step, const Cursor& cursor) {
    if (trace_ != nullptr) [[unlikely]]
        trace_->enter(step, cursor.view, cursor.at);
    if (step == program_->steps.size()) return Outcome::match;
    if (!spend(1)) return Outcome::give_up;
    const bool is_barrier = program_->steps[step].is_barrier;
    if (is_barrier) {
        if (program_->steps[step].selects) settled_by_ = step;
        suspensions_.resize(std::min(suspensions_.size(), kept_suspensions_));
    }
    const Outcome outcome = std::visit([&](const auto& kind) { return check(kind, step, cursor); },
                                       program_->rule.checks[step]);
    return is_barrier && outcome == Outcome::try_another ? Outcome::give_up : outcome;
}

Evaluator::Outcome Evaluator::next_if(bool holds, std::size_t step, const Cursor& cursor) {
    return holds ? run(step + 1, cursor) : Outcome::try_another;
}

Evaluator::Outcome Evaluator::suspend(std::size_t step, const Cursor& cursor, std::int64_t from,
                                      std::int64_t limit) {
    // One more than can be kept is enough to show that there are too many.
    if (cursor.view.grows() && suspensions_.size() <= most_suspensions)
        suspensions_.push_back({cursor.at, from, limit, variables_,
                                static_cast<std::uint32_t>(states_.size()),
                                static_cast<std::uint8_t>(step), cursor.selected_by});
    return Outcome::try_another;
}

bool Evaluator::spend(std::size_t work) {
    if (budget_ < 0) return false;
    budget_ -= static_cast<std::int64_t>(work);
    if (budget_ >= 0) return true;
    tally_.hit(Limit::rule_steps);
    has_run_out_ = true;
    return false;
}

std::int64_t Evaluator::value_of(const Operand& operand) const noexcept {
    return operand.variable ? variables_[*operand.variable] : operand.constant;
}

const Fields* Evaluator::fields_for(bool of_request) const noexcept {
    return of_request ? scene_->section.request : scene_->section.fields;
}

View Evaluator::view_of(const Select& select, std::size_t step) {
    const Section& section = scene_->section;
    switch (select.buffer) {
        case Buffer::data: return scene_->payload();
        case Buffer::file: return section.data_is_file ? scene_->data : View{};
        case Buffer::raw_body: return section.stage == Stage::body ? scene_->data : View{};
        case Buffer::client_body: return section.client_body;
        case Buffer::base64: return View::whole(base64_);
        default: break;
    }
    const bool of_request = select.of_request || is_request_field(select.buffer);
    const Fields* fields = fields_for(of_request);
    if (fields == nullptr) return {};
    View view = View::whole((*fields)[select.buffer]);
    if (!select.field.empty()) {
        made_[step].clear();
        const Buffer raw = raw_form(select.buffer);
        join_header_values(as_text((*fields)[raw]), select.field, select.buffer != raw,
                           made_[step]);
        view = View::whole(as_bytes(made_[step]));
    }
    const bool is_unfinished =
        section.is_preview && fields == section.fields && select.buffer > Buffer::version;
    if (is_unfinished) view.growth = Growth::open;
    return view;
}

Evaluator::Outcome Evaluator::check(const Select& select, std::size_t step,
                                    const Cursor& /*cursor*/) {
    const Cursor chosen{view_of(select, step), 0, static_cast<std::uint8_t>(step)};
    if (is_field(select.buffer) && select.field.empty()) return run_readings(select, step, chosen);
    return chosen.view.end() == 0 ? suspend(step, chosen) : run(step + 1, chosen);
}

// A field may hold in any of its readings.
Evaluator::Outcome Evaluator::run_readings(const Select& select, std::size_t step,
                                           const Cursor& usual) {
    const auto variables = variables_;
    Outcome outcome = usual.view.end() == 0 ? suspend(step, usual) : run(step + 1, usual);
    const Fields* fields = fields_for(select.of_request || is_request_field(select.buffer));
    if (fields == nullptr || !program_->takes_any_decoding) return outcome;
    const std::size_t kept_before = kept_suspensions_;
    while ((fields = fields->other_reading) != nullptr && outcome != Outcome::match &&
           settled_by_ <= step && budget_ >= 0) {
        Cursor other = usual;
        other.view = View::whole((*fields)[select.buffer]);
        if (other.view.end() == 0) continue;
        other.view.growth = usual.view.growth;
        variables_ = variables;
        kept_suspensions_ = suspensions_.size();
        std::fill(&tried_[step], &tried_[program_->steps.size()], Tried{});
        outcome = run(step + 1, other);
    }
    kept_suspensions_ = kept_before;
    return outcome;
}

// A value in a body counts once something has ended it.
Evaluator::Outcome Evaluator::check(const SelectParameter& parameter, std::size_t step,
                                    const Cursor& /*cursor*/) {
    const Section& section = scene_->section;
    if (section.request == nullptr) return Outcome::try_another;
    std::string_view form;
    if (section.stage == Stage::body && section.direction == Direction::to_server) {
        form = as_text(scene_->data.bytes);
        if (scene_->data.grows()) form = form.substr(0, form.rfind('&') + 1);
        suspend(step, {scene_->data});
    }
    std::string& made = made_[step];
    for (std::string_view rest : {as_text((*section.request)[Buffer::raw_uri_query]), form}) {
        while (!rest.empty()) {
            const std::string_view pair = rest.substr(0, rest.find('&'));
            rest.remove_prefix(std::min(pair.size() + 1, rest.size()));
            const std::size_t equals = pair.find('=');
            if (equals >= pair.size() - 1 || pair.empty()) continue;
            decode_parameter(pair.substr(0, equals), made);
            if (parameter.caseless ? !equal_ignoring_case(made, parameter.name)
                                   : made != parameter.name)
                continue;
            const std::string_view value = pair.substr(equals + 1);
            for (const Decodings times : {Decodings::two, Decodings::one, Decodings::all}) {
                decode_parameter(value, made, times);
                const Outcome outcome = run(step + 1, {View::whole(as_bytes(made))});
                if (outcome != Outcome::try_another) return outcome;
                if (!program_->takes_any_decoding || !may_decode_otherwise(value)) break;
            }
        }
    }
    return Outcome::try_another;
}

// As in Snort, the text runs to the end of its header line, and blanks before it do not count.
Evaluator::Outcome Evaluator::check(const Base64Decode& decode, std::size_t step,
                                    const Cursor& cursor) {
    const View& view = cursor.view;
    const std::int64_t from =
        (decode.relative ? cursor.at : 0) + static_cast<std::int64_t>(decode.offset);
    if (from < view.origin) return Outcome::try_another;
    if (from >= view.end()) return suspend(step, cursor);
    std::string_view rest = as_text(view.between(from, view.end()));
    std::string_view text = take_header(rest).value_or(Header{}).line;
    if (rest.empty()) suspend(step, cursor);
    text = trim(text);
    if (decode.size > 0) text = text.substr(0, decode.size);
    if (!spend(text.size() / 16)) return Outcome::give_up;

    std::string& decoded = made_[step];
    decoded.resize(text.size() + 2);
    auto* bytes = reinterpret_cast<std::uint8_t*>(decoded.data());
    decoded.resize(static_cast<std::size_t>(
        TransferDecoder(TransferEncoding::base64).feed(as_bytes(text), bytes) - bytes));
    const Bytes outer = std::exchange(base64_, as_bytes(decoded));
    const Outcome outcome = run(step + 1, cursor);
    base64_ = outer;
    return outcome;
}

Evaluator::Outcome Evaluator::check(const FactTest& test, std::size_t step, const Cursor& cursor) {
    const Fields* fields = fields_for(test.of_request);
    const std::int64_t value = fields == nullptr ? -1 : (*fields)[test.fact];
    return next_if(value >= 0 && test.allowed.contains(static_cast<std::uint32_t>(value)), step,
                   cursor);
}

Evaluator::Outcome Evaluator::check(const FactBits& test, std::size_t step, const Cursor& cursor) {
    const Fields* fields = fields_for(false);
    const std::int64_t bits = fields == nullptr ? -1 : (*fields)[test.fact];
    return next_if(bits >= 0 && ((bits & test.set) != 0 || (~bits & test.clear) != 0), step,
                   cursor);
}

Evaluator::Outcome Evaluator::check(const FieldIsOneOf& test, std::size_t step,
                                    const Cursor& cursor) {
    const std::string_view text = as_text(view_of({test.buffer}, step).bytes);
    const bool listed = std::ranges::any_of(
        test.values, [&](const std::string& value) { return equal_ignoring_case(value, text); });
    return next_if(!text.empty() && listed != test.negated, step, cursor);
}

Evaluator::Outcome Evaluator::check(const HeaderTest& test, std::size_t step,
                                    const Cursor& cursor) {
    constexpr std::size_t most_digits = 18;
    const Fields* fields = fields_for(test.header.of_request);
    if (fields == nullptr || scene_->section.is_preview) return Outcome::try_another;
    std::string& value = made_[step];
    value.clear();
    if (!join_header_values(as_text((*fields)[raw_form(test.header.buffer)]), test.header.field,
                            true, value))
        return next_if(test.absent, step, cursor);
    const auto number = value.size() <= most_digits ? parse_unsigned(value) : std::nullopt;
    const bool in_range =
        !test.range || (number && test.range->contains(static_cast<std::int64_t>(*number)));
    return next_if(
        !test.absent && in_range && test.numeric.value_or(number.has_value()) == number.has_value(),
        step, cursor);
}

}  // namespace fyke
