#include "engine/protocol/http/body.h"

#include <cstring>

#include "engine/base/text.h"
#include "engine/protocol/http/file_name.h"
#include "engine/protocol/http/record.h"
#include "engine/protocol/limit_scope.h"
#include "engine/protocol/text/headers.h"

namespace fyke {

Pooled<HttpBody> HttpBody::make(const HttpMessage& head, TxUpdate model, bool is_framed,
                                ParserContext& context) {
    const bool is_for_rules = context.options.for_rules.bodies;
    if (!context.options.wants_bodies || !context.has_room(is_for_rules)) return {};
    const LimitScope scope(context.tally, is_for_rules);
    Pool& pool = context.pool_for(is_for_rules);
    return make_pooled<HttpBody>(pool, pool, head, std::move(model), is_framed, context);
}

HttpBody::HttpBody(Pool& pool, const HttpMessage& head, TxUpdate model, bool is_framed,
                   ParserContext& context)
    : pool_(pool),
      model_(std::move(model)),
      data_(pool),
      charset_(header_parameter(head.framing.content_type, "charset")),
      decompressors_{make_decompressor(head.framing.codings[0], pool, context.tally),
                     make_decompressor(head.framing.codings[1], pool, context.tally)} {
    const HttpFraming& framing = head.framing;
    if (framing.too_many_codings) context.tally.exceed(Limit::decoding_depth);
    if (model_.direction == Direction::to_server) {
        const std::string_view boundary = header_parameter(framing.content_type, "boundary");
        if (!boundary.empty() && starts_ignoring_case(framing.content_type, "multipart/"))
            parts_ = make_pooled<MimeParser>(pool, pool, model_, boundary);
        if (context.options.wants_forms) form_ = make_pooled<FormBody>(context.pool, context.pool);
    }
    if (context.options.joins_heads) {
        data_.start_with(head.text.bytes());
        model_.head_size = static_cast<std::uint32_t>(data_.end());
    }
    model_.phase = Phase::body;
    model_.is_body = model_.is_for_raw_rules = true;
    model_.is_file = !parts_;
    if (!parts_) track_file(head, context);
    model_.is_decoded = is_framed || decompressors_[0];
}

void HttpBody::track_file(const HttpMessage& head, ParserContext& context) {
    Pool* pool = FileTracker::pool_if_wanted(context);
    if (pool == nullptr) return;
    const auto* request = static_cast<const HttpMessage*>(model_.request.get());
    Arena room(*pool);
    file_ = make_pooled<FileTracker>(*pool, *pool, http_file_name(head, request, room), context);
    if (!can_carry_file(head)) file_->leave_unlogged();
    if (request != nullptr && http::may_have_password_in_path(*request)) file_->hide_name();
}

void HttpBody::feed(Bytes bytes, ParserContext& context) {
    const LimitScope scope(context.tally, is_for_rules(context));
    if (!context.has_room(is_for_rules(context))) return gap(std::ssize(bytes), context);
    context.compressed += bytes.size();
    decompress(0, bytes, context);
}

void HttpBody::decompress(std::size_t layer, Bytes bytes, ParserContext& context) {
    if (!is_undecodable_ && (layer == decompressors_.size() || !decompressors_[layer]))
        return append(bytes, context);
    const std::size_t allowed = context.options.most_decompressed * context.packets_worth();
    std::array<std::uint8_t, 16384> room;
    while (!is_lost_) {
        const Bytes inflated = decompressors_[layer]->decompress(bytes, room);
        if (inflated.empty()) break;
        const bool is_last = layer + 1 == decompressors_.size() || !decompressors_[layer + 1];
        const bool may_skip = is_last && context.decompressed > allowed / 2;
        if (is_last && !may_skip) period_ = 0;
        const std::size_t repeats = may_skip ? count_repeats(inflated, context.window()) : 0;
        if (file_) file_->append(inflated.first(repeats), context);
        decompress(layer + 1, inflated.subspan(repeats), context);
        context.decompressed += inflated.size() - repeats + repeats / fixed_limit::repeats_per_byte;
        const bool is_too_much = context.decompressed > allowed;
        const auto shortage = context.shortage(context.decompressed, fixed_limit::small_inflation);
        if ((is_too_much || shortage) && !std::exchange(is_lost_, true))
            is_too_much ? context.tally.exceed(Limit::decompressed) : context.tally.hit(*shortage);
    }
    context.tally.leave_uninspected(bytes.size());
    if (is_lost_) cut_short();
}

// Ordinary data that is compressed thousands of times says one thing over and over. Once that fills
// the window, more of it shows rules nothing new. Returns how much at the front can be left out.
std::size_t HttpBody::count_repeats(Bytes inflated, std::size_t window) noexcept {
    constexpr std::size_t alignment = 4;  // Of wide characters and of base64.
    const std::string_view text = as_text(inflated);
    const std::string_view kept = as_text(data_.bytes());
    const auto has_period = [](std::string_view whole, std::size_t period) {
        return whole.size() <= period || whole.starts_with(whole.substr(period));
    };
    std::size_t period = std::exchange(period_, 0);
    if (period == 0) {
        const void* again = memmem(text.data() + 1, text.size() - 1, text.data(), text.size() / 2);
        if (again == nullptr || kept.size() < window) return 0;
        period = static_cast<std::size_t>(static_cast<const char*>(again) - text.data());
        if (period > window || !has_period(kept.substr(kept.size() - window), period)) return 0;
    }
    const std::string_view last = kept.substr(kept.size() - std::min(period, kept.size()));
    if (!last.starts_with(text.substr(0, period)) || !has_period(text, period)) return 0;
    period_ = static_cast<std::uint16_t>(period);
    return text.size() - text.size() % (alignment * period);
}

void HttpBody::append(Bytes bytes, ParserContext& context) {
    if (bytes.empty()) return;
    const auto place = model_.is_decoded ? std::nullopt : context.place_of(bytes);
    if (place)
        model_.offset = context.stream_end - std::ssize(context.stream.subspan(*place)) -
                        (data_.end() - model_.head_size);
    if (data_.end() == model_.head_size && !parts_ && is_for_rules(context) &&
        WideText::is_possible(charset_, bytes[0])) {
        TxUpdate parent = model_;
        parent.is_other_decoding = true;
        wide_text_ = make_pooled<WideText>(context.pool, context.pool, parent, charset_);
    }
    data_.append(bytes, context.window(), place);
    if (parts_) parts_->feed(bytes, context);
    if (file_) file_->append(bytes, context);
    if (wide_text_ && !wide_text_->feed(bytes, context)) wide_text_.reset();
    if (form_) form_->feed(bytes, data_.view(Growth::open).from(model_.head_size), context);
}

// Wide text comes first, so that what a rule negates is found before the bytes as sent are tried.
void HttpBody::pause(ParserContext& context) {
    if (wide_text_) wide_text_->pause(context);
    if (data_.has_fresh()) show(Growth::open, context);
    if (is_lost_) free_decompressors();
    if (parts_) parts_->pause(context);
}

// What comes after is passed over.
void HttpBody::free_decompressors() noexcept {
    is_undecodable_ |= decompressors_[0] != nullptr;
    decompressors_ = {};
}

void HttpBody::gap(std::int64_t count, ParserContext& context) {
    pause(context);
    is_lost_ = true;
    data_.skip(count);
    if (file_) file_->gap(count, context);
    if (parts_) parts_->gap(count, context);
    if (form_) form_->gap(count);
}

void HttpBody::finish(ParserContext& context) {
    const LimitScope scope(context.tally, is_for_rules(context));
    if (wide_text_) wide_text_->finish(context);
    if (data_.end() > model_.head_size) show(Growth::complete, context);
    if (parts_) parts_->finish(context);
}

void HttpBody::show(Growth growth, ParserContext& context) {
    TxUpdate& update = context.show(model_);
    const View all = data_.take_view(growth, context.window());
    update.data = all.from(model_.head_size);
    if (update.is_decoded) update.offset = context.stream_end;
    update.head_kept = static_cast<std::uint32_t>(all.bytes.size() - update.data.bytes.size());
    if (file_) update.file = file_->show(growth, context);
    if (form_) form_->show(context);
}

}  // namespace fyke
