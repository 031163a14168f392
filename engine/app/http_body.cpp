#include "engine/app/http_body.h"

#include "engine/app/headers.h"
#include "engine/base/text.h"

namespace fyke {

HttpBody::HttpBody(const HttpHead& head, const Section& model, AppContext& context)
    : model_(model),
      data_(context.pool),
      charset_(header_parameter(head.framing().content_type, "charset")),
      decompressors_{make_decompressor(head.framing().codings[0], context.pool, context.tally),
                     make_decompressor(head.framing().codings[1], context.pool, context.tally)} {
    const HttpFraming& framing = head.framing();
    if (framing.too_many_codings) context.tally.exceed(Limit::decoding_depth);
    if (model.direction == Direction::to_server) {
        const std::string_view boundary = header_parameter(framing.content_type, "boundary");
        if (!boundary.empty() && starts_ignoring_case(framing.content_type, "multipart/"))
            parts_ = make_pooled<MimeParser>(context.pool, context.pool, model, boundary);
        if (context.wants(bit(Buffer::client_body)))
            form_ = make_pooled<FormBody>(context.pool, context.pool);
    }
    if (context.options.joins_heads) {
        data_.start_with(head.text());
        head_size_ = data_.end();
    }
    model_.stage = Stage::body;
    model_.data_is_file = !parts_;
    model_.raw_rules = framing.chunked || decompressors_[0] ? RawRules::all : RawRules::anchored;
}

void HttpBody::decompress(std::size_t layer, Bytes bytes, AppContext& context) {
    if (!is_undecodable_ && (layer == decompressors_.size() || !decompressors_[layer]))
        return append(bytes, context);
    constexpr std::size_t usual_inflation = 64 << 10;  // Of one packet.
    // A jumbo frame, or a segment that fills a gap, brings several packets' worth at once.
    constexpr std::size_t usual_packet = 1500;
    const std::size_t allowed =
        context.options.most_decompressed * (1 + context.compressed / usual_packet);
    std::array<std::uint8_t, 16384> room;
    while (!is_lost_) {
        const Bytes inflated = decompressors_[layer]->decompress(bytes, room);
        if (inflated.empty()) break;
        decompress(layer + 1, inflated, context);
        context.decompressed += inflated.size();
        const bool is_too_much = context.decompressed > allowed;
        const bool lacks_memory =
            context.decompressed > usual_inflation && !context.pool.can_meet(Need::huge);
        if ((is_too_much || lacks_memory) && !std::exchange(is_lost_, true))
            is_too_much ? context.tally.exceed(Limit::decompressed)
                        : context.tally.hit(Limit::memory);
    }
    context.tally.uninspected_bytes += bytes.size();
}

void HttpBody::append(Bytes bytes, AppContext& context) {
    if (bytes.empty()) return;
    if (data_.end() == head_size_ && !parts_ && WideText::is_possible(charset_, bytes[0])) {
        Section model = model_;
        model.reading |= reading::decoding;
        model.raw_rules = RawRules::none;
        wide_text_ = make_pooled<WideText>(context.pool, context.pool, model, charset_);
    }
    const bool is_as_sent = model_.raw_rules == RawRules::anchored;
    data_.append(bytes, context.window(), is_as_sent ? context.place_of(bytes) : std::nullopt);
    if (parts_) parts_->feed(bytes, context);
    if (wide_text_ && !wide_text_->feed(bytes, context)) wide_text_.reset();
    if (form_) form_->feed(bytes, data_.view(Growth::open).from(head_size_), context);
}

void HttpBody::pause(AppContext& context) {
    if (data_.has_fresh()) show(Growth::open, context);
    if (is_lost_) free_decompressors();
    if (parts_) parts_->pause(context);
    if (wide_text_) wide_text_->pause(context);
}

// What comes after is passed over.
void HttpBody::free_decompressors() noexcept {
    is_undecodable_ |= decompressors_[0] != nullptr;
    decompressors_ = {};
}

void HttpBody::gap(std::int64_t count, AppContext& context) {
    pause(context);
    is_lost_ = true;
    data_.skip(count);
    if (form_) form_->gap(count);
}

void HttpBody::finish(AppContext& context) {
    if (data_.end() > head_size_) show(Growth::complete, context);
    if (parts_) parts_->finish(context);
    if (wide_text_) wide_text_->finish(context);
}

void HttpBody::show(Growth growth, AppContext& context) {
    Section& section = context.sections.emplace_back(model_);
    const View all = data_.take_view(growth, context.window());
    section.data = all.from(head_size_);
    if (head_size_ > 0) section.with_head = all;
    if (form_) form_->show(context);
}

}  // namespace fyke
