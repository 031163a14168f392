#include "engine/protocol/http/long_head.h"

#include "engine/base/text.h"
#include "engine/protocol/text/headers.h"

namespace fyke {

std::optional<ByteStore> shorten_head(std::string_view text, std::size_t room, bool is_doubtful,
                                      Pool& pool) {
    constexpr std::size_t stub = 128;  // What is kept of a long line that is of no use.
    const auto is_needed = [&](std::string_view line) {
        return is_doubtful ? starts_ignoring_case(line, "content-") ||
                                 starts_ignoring_case(line, "transfer-encoding")
                           : looks_like_header(line);
    };
    std::string_view lines = text.substr(0, text.rfind('\n') + 1);
    const std::string_view unfinished = text.substr(lines.size());
    const std::string_view status = lines.substr(0, lines.find('\n') + 1);
    lines.remove_prefix(status.size());

    ByteStore kept(pool);
    const bool cuts_status = is_doubtful && status.size() > stub;
    kept.append(as_bytes(cuts_status ? status.substr(0, stub) : status));
    if (cuts_status) kept.append(as_bytes("\n"));
    while (const auto header = take_header(lines)) {
        const bool fits = kept.size() + header->line.size() <= room / 4;
        if (is_needed(header->line) || (fits && looks_like_header(header->line)))
            kept.append(as_bytes(header->line));
    }
    const bool may_matter = status.empty() || find_other(unfinished, " \t") > 0;  // Or is a fold.
    const bool stays_whole =
        unfinished.size() <= room / 4 || is_needed(unfinished) || (may_matter && !is_doubtful);
    kept.append(as_bytes(stays_whole ? unfinished : unfinished.substr(0, stub)));
    if (kept.size() > room) return std::nullopt;
    return kept;
}

}  // namespace fyke
