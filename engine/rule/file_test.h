// The rule options that test a file, other than by searching its text, and the one that stores it.
#pragma once

#include <memory>
#include <string>
#include <variant>
#include <vector>

#include "engine/flow/direction.h"
#include "engine/protocol/file/file.h"

namespace fyke {

struct FileCondition {
    enum class Answer : std::uint8_t { no, yes, later };

    struct Exists {};
    struct NameEnds {
        std::string end;  // In any case.
        bool negated = false;
    };
    struct Size {
        std::int64_t lowest = 0;
        std::int64_t highest = 0;
        bool negated = false;
    };
    struct Listed {
        FileNeed hash{};
        std::shared_ptr<const std::vector<FileDigest>> digests;  // In rising order.
        bool negated = false;
    };
    struct MagicStarts {
        std::vector<std::string> any_of;
    };

    // A rule that blocks takes the bytes so far for the file, so that a listed one never arrives.
    Answer answer(const FileState& file, bool blocks) const noexcept;

    bool may_wait() const noexcept { return kind.index() > 1; }

    std::variant<Exists, NameEnds, Size, Listed, MagicStarts> kind;
};

// Which files a rule's match stores.
struct FileStoring {
    enum class Scope : std::uint8_t { none, file, transaction, flow };

    Scope scope = Scope::none;
    EachWay<bool> directions{};  // With neither, that of the match.
};

}  // namespace fyke
