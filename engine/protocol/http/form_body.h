// A request's body with its percent-encoding undone: `http_client_body`. Snort decodes it twice,
// and applications once. From where those differ, both are kept, and so are a third and a fourth
// decoding if escapes are left.
#pragma once

#include "engine/protocol/http/percent_decoder.h"
#include "engine/protocol/parser.h"
#include "engine/protocol/window.h"

namespace fyke {

class FormBody {
public:
    explicit FormBody(Pool& pool) noexcept
        : twice_{Window(pool), PercentDecoder(), Decodings::two} {}

    // `body` is the end of the body, up to and with `bytes`.
    void feed(Bytes bytes, const View& body, ParserContext& context);
    void gap(std::int64_t count) noexcept;

    // Completes the last update, which shows the body, and adds one for each other decoding.
    void show(ParserContext& context);

private:
    struct Decoded {
        void feed(Bytes bytes, ParserContext& context);
        void append(Bytes decoded, ParserContext& context);
        View take_view(Growth growth, ParserContext& context);

        Window text;
        PercentDecoder decoder;
        Decodings times;
        TransactionId id = 0;
        Pooled<Decoded> further{};  // Decodes `text` once more.
    };

    static Pooled<Decoded> decode_once(const View& text, Decodings times, ParserContext& context);
    static void show_other(Decoded& decoded, TxUpdate update, ParserContext& context);

    Decoded twice_;
    Pooled<Decoded> once_;
};

}  // namespace fyke
