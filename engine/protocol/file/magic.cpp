#include "engine/protocol/file/magic.h"

#include <magic.h>

#include <string>

namespace fyke {

FileMagic::FileMagic() : handle_(magic_open(MAGIC_NO_CHECK_COMPRESS), magic_close) {}

Result<FileMagic> FileMagic::load() {
    FileMagic magic;
    if (magic.handle_ && magic_load(magic.handle_.get(), nullptr) == 0) return magic;
    const char* cause = magic_error(magic.handle_.get());
    return fail(std::string("libmagic cannot load its database: ") +
                (cause != nullptr ? cause : "it gives no cause"));
}

std::string_view FileMagic::describe(Bytes start) noexcept {
    const char* text = magic_buffer(handle_.get(), start.data(), start.size());
    return text != nullptr ? text : "";
}

}  // namespace fyke
