// One file after another, each shown to rules as it grows: the `file_data` of attachments, uploads
// and FTP transfers.
#pragma once

#include "engine/app/parser.h"

namespace fyke {

class FileStream {
public:
    // Its sections are `model` with the file as their data.
    FileStream(Pool& pool, const Section& model) noexcept : window_(pool), model_(model) {
        model_.stage = Stage::file;
        model_.data_is_file = true;
    }

    void append(Bytes bytes, AppContext& context) { window_.append(bytes, context.window()); }

    void pause(AppContext& context) {
        if (window_.has_fresh()) show(Growth::open, context);
    }

    void gap(std::int64_t count, AppContext& context) {
        pause(context);
        window_.skip(count);
    }

    void end_file(AppContext& context) {
        if (shown_ || window_.has_fresh()) show(Growth::complete, context);
        window_.restart();
        shown_ = false;
    }

private:
    void show(Growth growth, AppContext& context) {
        Section& section = context.sections.emplace_back(model_);
        section.starts = !std::exchange(shown_, true);
        section.data = window_.take_view(growth, context.window());
    }

    Window window_;
    Section model_;
    bool shown_ = false;
};

}  // namespace fyke
