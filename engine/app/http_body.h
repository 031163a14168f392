// An HTTP body, once out of its chunks: decompressed, and shown as `file_data`, `http_raw_body`
// and `http_client_body`. The parts of a multipart upload, and text in wide characters, are shown
// apart as files.
#pragma once

#include <array>

#include "engine/app/decompressor.h"
#include "engine/app/form_body.h"
#include "engine/app/http_head.h"
#include "engine/app/mime.h"
#include "engine/app/wide_text.h"

namespace fyke {

class HttpBody {
public:
    // Its sections are `model` with the body as their data.
    HttpBody(const HttpHead& head, const Section& model, AppContext& context);

    void feed(Bytes bytes, AppContext& context) {
        context.compressed += bytes.size();
        decompress(0, bytes, context);
    }
    void pause(AppContext& context);
    void own() { data_.own(); }
    void gap(std::int64_t count, AppContext& context);
    void finish(AppContext& context);

private:
    void decompress(std::size_t layer, Bytes bytes, AppContext& context);
    void free_decompressors() noexcept;
    void append(Bytes bytes, AppContext& context);
    void show(Growth growth, AppContext& context);

    Section model_;
    Window data_;  // The head comes first, if rules want it there.
    std::int64_t head_size_ = 0;
    std::string_view charset_;
    Pooled<FormBody> form_;
    std::array<Pooled<Decompressor>, 2> decompressors_;
    Pooled<MimeParser> parts_;
    Pooled<WideText> wide_text_;
    bool is_lost_ = false;  // Decompression cannot go on.
    bool is_undecodable_ = false;
};

}  // namespace fyke
