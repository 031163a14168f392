// The evaluator's checks that choose a buffer, make one, or test a field.
#include <algorithm>

#include "engine/base/text.h"
#include "engine/detect/evaluator.h"
#include "engine/detect/trace.h"
#include "engine/protocol/mime/transfer_decoder.h"
#include "engine/protocol/text/headers.h"

namespace fyke {
namespace {

// No more than `most` bytes, unless that is 0.
std::string_view take_base64(std::string_view& text, std::size_t most) noexcept {
    const Bytes bytes = as_bytes(text.substr(0, most > 0 ? most : npos));
    const auto end = std::ranges::find_if_not(bytes, [](std::uint8_t byte) {
        return is_letter(byte) || is_digit(byte) || is_among(static_cast<char>(byte), "+/=");
    });
    const std::string_view taken = text.substr(0, static_cast<std::size_t>(end - bytes.begin()));
    text.remove_prefix(taken.size());
    return taken;
}

}  // namespace

const Message* Evaluator::message_for(const Select& select) const noexcept {
    const TxUpdate* update = context_->update;
    if (update == nullptr || !has_field(protocol_of(update->service), select.buffer.field()))
        return nullptr;
    if (select.buffer.field().is_of_file) return update->file.get();
    return (select.reads_request() ? update->request : update->message).get();
}

Values Evaluator::values_of(const Select& select) const {
    const Message* message = message_for(select);
    return message != nullptr ? message->values(select.buffer) : Values{};
}

View Evaluator::stream_of(const FieldSpec& field) const noexcept {
    if (&field == &payload_field) return context_->data;
    if (&field == &base64_field) return View::whole(base64_);
    if (field.header_of != nullptr) return View::whole(field.header_of(context_->packet));
    return context_->update != nullptr ? context_->update->stream(field.stream) : View{};
}

View Evaluator::stream_of(const BufferSpec& buffer) {
    const View source = stream_of(buffer.field());
    if (buffer.transforms().empty() || source.end() == 0) return source;
    const bool is_kept = context_->transformed != nullptr && buffer.field().stream != Stream::none;
    TransformedStreams& streams = is_kept ? *context_->transformed : transformed_;
    Pool& pool = is_kept ? *context_->pool : scratch_;
    const auto* stream =
        std::ranges::find_if(streams, [&](const auto& each) { return each->is_of(buffer); });
    if (!is_kept) {
        if (streams.empty()) scratch_.reclaim(scratch_.mark());
        spend(source.bytes.size() / 16);
    }
    if (!is_kept || stream == streams.end())
        stream = &streams.push_back(pool, make_pooled<TransformedStream>(pool, pool, buffer));
    return (*stream)->catch_up(source, buffer, static_cast<std::size_t>(window_), tally_);
}

// Goes on with the next buffer. A head that has yet to end may still bring the field.
Evaluator::Outcome Evaluator::run_absent(const Select& select, std::size_t step,
                                         const Cursor& cursor) {
    if (message_for(select) == nullptr || context_->update->is_preview) return Outcome::try_another;
    const auto& steps = program_->steps;
    for (++step; step < steps.size() && !steps[step].selects; ++step)
        if (trace_ != nullptr) trace_->enter(step, View{}, 0);
    return run(step, {View{}, 0, cursor.selected_by});
}

Evaluator::Outcome Evaluator::check(const Select& select, std::size_t step, const Cursor& cursor) {
    const FieldSpec& field = select.buffer.field();
    if (field.is_of_file && is_awaited(field, message_for(select)))
        return suspend(step, {context_->data});
    if (field.reads_body) return run_body_values(select, step);
    if (field.read != nullptr) {
        const Values values = values_of(select);
        if (select.presence != Select::Presence::present && values.empty())
            return run_absent(select, step, cursor);
        return select.presence == Select::Presence::absent ? Outcome::try_another
                                                           : run_values(values, step);
    }
    const Cursor chosen{stream_of(select.buffer), 0, static_cast<std::uint8_t>(step)};
    return chosen.view.end() == 0 ? suspend(step, chosen) : run(step + 1, chosen);
}

// Once the rule has come past this buffer, another of its values can change nothing. Nor can
// another reading of a value in which it has found what it negates.
Evaluator::Outcome Evaluator::run_values(Values values, std::size_t step) {
    const auto variables = variables_;
    const std::size_t kept_before = kept_suspensions_;
    Outcome outcome = Outcome::try_another;
    for (const Value& value : values) {
        if (!value.is_other_reading)
            found_negated_ = false;
        else if (found_negated_ || !program_->steps[step].takes_any_decoding)
            continue;
        if (value.bytes.empty() && !program_->rule.is_suricatas) continue;
        if (&value != values.data()) {
            variables_ = variables;
            kept_suspensions_ = suspensions_.size();
            std::fill(tried_.data() + step, tried_.data() + program_->steps.size(), Tried{});
        }
        outcome = run(step + 1,
                      {View::of(value.bytes, value.is_open), 0, static_cast<std::uint8_t>(step)});
        if (outcome == Outcome::match || settled_by_ > step || budget_ < 0) break;
    }
    kept_suspensions_ = kept_before;
    return outcome;
}

Evaluator::Outcome Evaluator::run_body_values(const Select& select, std::size_t step) {
    const Message* message = message_for(select);
    if (message == nullptr) return Outcome::try_another;
    const TxUpdate& update = *context_->update;
    if (!update.is_body || update.message != message)
        return run_values(message->values(select.buffer), step);
    suspend(step, {update.data});
    scratch_.reclaim(scratch_.mark());
    Arena arena(scratch_);
    FieldReader reader(*message, arena, select.buffer.argument(), &update.data);
    select.buffer.field().read(reader);
    return run_values(reader.values(), step);
}

// In Snort the text runs to the end of its header line, and blanks before it do not count. In
// Suricata it runs to the first byte that is not base64.
Evaluator::Outcome Evaluator::check(const Base64Decode& decode, std::size_t step,
                                    const Cursor& cursor) {
    const View& view = cursor.view;
    const std::int64_t from =
        (decode.relative ? cursor.at : 0) + static_cast<std::int64_t>(decode.offset);
    if (from < view.origin) return Outcome::try_another;
    if (from >= view.end()) return suspend(step, cursor);
    std::string_view rest = as_text(view.between(from, view.end()));
    std::string_view text = program_->rule.is_suricatas ? take_base64(rest, decode.size)
                                                        : take_header(rest).value_or(Header{}).line;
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

Evaluator::Outcome Evaluator::check(const NumberTest& test, std::size_t step,
                                    const Cursor& cursor) {
    const auto holds = [&](const Value& value) {
        return test.allowed.contains(static_cast<std::uint32_t>(value.number));
    };
    return next_if(std::ranges::any_of(values_of(test.of), holds), step, cursor);
}

Evaluator::Outcome Evaluator::check(const FlagsTest& test, std::size_t step, const Cursor& cursor) {
    const auto holds = [&](const Value& value) {
        return (value.number & test.set) != 0 || (~value.number & test.clear) != 0;
    };
    return next_if(std::ranges::any_of(values_of(test.of), holds), step, cursor);
}

Evaluator::Outcome Evaluator::check(const WordTest& test, std::size_t step, const Cursor& cursor) {
    const auto holds = [&](const Value& value) {
        return (std::ranges::count(test.words, as_text(value.bytes)) > 0) != test.negated;
    };
    return next_if(std::ranges::any_of(values_of(test.of), holds), step, cursor);
}

Evaluator::Outcome Evaluator::check(const ValueTest& test, std::size_t step, const Cursor& cursor) {
    constexpr std::size_t most_digits = 18;
    const Values values = values_of(test.of);
    if (test.absent)
        return next_if(message_for(test.of) != nullptr && values.empty(), step, cursor);
    const auto holds = [&](const Value& value) {
        const auto number =
            value.bytes.size() <= most_digits ? parse_unsigned(as_text(value.bytes)) : std::nullopt;
        return !value.is_open && test.numeric.value_or(number.has_value()) == number.has_value() &&
               (!test.range ||
                (number && test.range->contains(static_cast<std::int64_t>(*number))));
    };
    return next_if(std::ranges::any_of(values, holds), step, cursor);
}

}  // namespace fyke
