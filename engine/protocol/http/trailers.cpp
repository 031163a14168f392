#include "engine/protocol/http/trailers.h"

#include <algorithm>

#include "engine/protocol/http/header_table.h"
#include "engine/protocol/http/suricata_buffers.h"

namespace fyke::http {
namespace {

class HeadWithTrailers final : public HttpMessage {
public:
    HeadWithTrailers(Pool& pool, const MessageRef<HttpMessage>& head, const HeaderBlock& block)
        : HttpMessage(pool, *head), head_(head), raw_trailers_(block.text) {
        std::span<Header> lines;
        for (const Header& header : is_http2() ? head->header_table() : headers.lines)
            arena().append(lines, header);
        for (const Header& header : block.lines) arena().append(lines, header);
        all_headers_ = is_http2() ? lines : join_repeated_headers(lines, arena());
    }

    std::span<const Header> all_headers() const override { return all_headers_; }
    std::string_view raw_trailers() const noexcept override { return raw_trailers_; }

private:
    MessageRef<HttpMessage> head_;  // It owns the text.
    std::string_view raw_trailers_;
    std::span<const Header> all_headers_;
};

}  // namespace

void show_trailers(const MessageRef<HttpMessage>& head, TxUpdate update, ParserContext& context) {
    const auto& trailers = head->trailers;
    // A head with no start line stands for one that was not seen.
    if (trailers && !trailers->lines.empty() && !head->start_line.empty() &&
        std::ranges::any_of(context.options.fields_read, suricata::has_trailers)) {
        TxUpdate& again = context.show(update);
        again.phase = Phase::head;
        again.is_suricatas = true;
        again.data = View::whole(head->text.bytes());
        again.message = make_message<HeadWithTrailers>(context.pool, head, *trailers);
        if (head->is_request()) again.request = again.message;
    }
    context.show(std::move(update));
}

}  // namespace fyke::http
