#include "engine/protocol/ssh/message.h"

#include "engine/base/text.h"
#include "engine/protocol/tls/wire_reader.h"

namespace fyke::ssh {

std::optional<Banner> decode_banner(std::string_view line) noexcept {
    line.remove_prefix(4);
    const std::size_t hyphen = line.find('-');
    if (hyphen == 0 || hyphen == npos) return std::nullopt;
    const std::string_view rest = line.substr(hyphen + 1);
    return Banner{as_bytes(line.substr(0, hyphen)),
                  as_bytes(rest.substr(0, find_any(rest, " \r")))};
}

std::optional<Algorithms> decode_algorithms(Bytes packet, Direction direction) noexcept {
    constexpr std::size_t header_and_cookie = 6 + 16;
    tls::WireReader reader(packet);
    reader.take(header_and_cookie);
    std::array<Bytes, 8> lists;
    for (Bytes& list : lists) list = reader.vector(4);
    if (reader.is_cut_short()) return std::nullopt;
    const std::size_t way = direction == Direction::to_server ? 0 : 1;
    return Algorithms{lists[0], lists[2 + way], lists[4 + way], lists[6 + way]};
}

}  // namespace fyke::ssh
