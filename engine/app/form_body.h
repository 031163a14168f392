// A request's body with its percent-encoding undone: `http_client_body`. Snort decodes it twice,
// and applications once. From where those differ, both are kept.
#pragma once

#include "engine/app/parser.h"
#include "engine/app/percent_decoder.h"

namespace fyke {

class FormBody {
public:
    explicit FormBody(Pool& pool) noexcept : twice_{Window(pool), PercentDecoder()} {}

    // `body` is the end of the body, up to and with `bytes`.
    void feed(Bytes bytes, const View& body, AppContext& context);
    void gap(std::int64_t count) noexcept;

    // Completes the last section, which shows the body, and adds one for the other reading.
    void show(AppContext& context);

private:
    struct Decoded {
        void feed(Bytes bytes, AppContext& context);
        View take_view(Growth growth, AppContext& context);

        Window text;
        PercentDecoder decoder;
    };

    Decoded twice_;
    Pooled<Decoded> once_;
    bool has_shown_once_ = false;
};

}  // namespace fyke
