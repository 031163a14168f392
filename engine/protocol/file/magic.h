// libmagic, which tells what a file is from its first bytes. Each worker needs its own.
#pragma once

#include <memory>
#include <string_view>

#include "engine/base/bytes.h"
#include "engine/base/result.h"

struct magic_set;

namespace fyke {

class FileMagic {
public:
    // With the system's database.
    static Result<FileMagic> load();

    // As file(1) would. The text lasts until the next call.
    std::string_view describe(Bytes start) noexcept;

private:
    FileMagic();

    std::unique_ptr<magic_set, void (*)(magic_set*)> handle_;
};

}  // namespace fyke
