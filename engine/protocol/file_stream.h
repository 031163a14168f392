// One file after another, each a transaction that is shown as it grows: the `file_data` of
// attachments, uploads and FTP transfers.
#pragma once

#include "engine/protocol/parser.h"
#include "engine/protocol/window.h"

namespace fyke {

class FileStream {
public:
    // Its files are children of `parent`, which needs no more than a direction.
    FileStream(Pool& pool, const TxUpdate& parent) noexcept
        : window_(pool),
          model_{.parent = parent.id,
                 .direction = parent.direction,
                 .phase = Phase::body,
                 .reading = parent.reading,
                 .is_file = true,
                 .is_other_decoding = parent.is_other_decoding,
                 .message = parent.message,
                 .request = parent.request} {}

    void append(Bytes bytes, ParserContext& context) { window_.append(bytes, context.window()); }

    void pause(ParserContext& context) {
        if (window_.has_fresh()) show(Growth::open, context);
    }

    void gap(std::int64_t count, ParserContext& context) {
        pause(context);
        window_.skip(count);
    }

    void end_file(ParserContext& context) {
        if (model_.id != 0 || window_.has_fresh()) show(Growth::complete, context).ends = true;
        window_.restart();
        model_.id = 0;
    }

private:
    TxUpdate& show(Growth growth, ParserContext& context) {
        if (model_.id == 0) model_.id = context.start_transaction();
        TxUpdate& update = context.show(model_);
        update.data = window_.take_view(growth, context.window());
        return update;
    }

    Window window_;
    TxUpdate model_;
};

}  // namespace fyke
