// A request's body with its percent-encoding undone: `http_client_body`. Snort decodes it twice,
// and applications once. From where those differ, both are kept.
#pragma once

#include "engine/protocol/http/percent_decoder.h"
#include "engine/protocol/parser.h"
#include "engine/protocol/window.h"

namespace fyke {

class FormBody {
public:
    explicit FormBody(Pool& pool) noexcept : twice_{Window(pool), PercentDecoder()} {}

    // `body` is the end of the body, up to and with `bytes`.
    void feed(Bytes bytes, const View& body, ParserContext& context);
    void gap(std::int64_t count) noexcept;

    // Completes the last update, which shows the body, and adds one for the other decoding.
    void show(ParserContext& context);

private:
    struct Decoded {
        void feed(Bytes bytes, ParserContext& context);
        View take_view(Growth growth, ParserContext& context);

        Window text;
        PercentDecoder decoder;
    };

    Decoded twice_;
    Pooled<Decoded> once_;
    TransactionId once_id_ = 0;
};

}  // namespace fyke
