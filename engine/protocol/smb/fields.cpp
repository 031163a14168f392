#include "engine/protocol/smb/fields.h"

#include "engine/base/text.h"
#include "engine/protocol/dcerpc/dcerpc.h"
#include "engine/protocol/smb/command.h"

namespace fyke::smb {
namespace {

// A message on an SMB connection may be a call instead.
Facts facts_of(const FieldReader& out) noexcept {
    const auto& message = out.message<Message>();
    if (const auto* facts = dynamic_cast<const MessageOf<Facts>*>(&message)) return *facts;
    return {.version = dcerpc::smb_version_of(message)};
}

// All pipes are in the share IPC$, so the request alone tells, and can be dropped.
template <bool of_pipes>
void read_tree(FieldReader& out) {
    const Bytes sent = facts_of(out).tree;
    if (sent.empty()) return;
    const std::string_view path = as_text(without_zeros(sent, out.room(sent.size())));
    if (equal_ignoring_case(path.substr(path.rfind('\\') + 1), "IPC$") == of_pipes) out.add(path);
}

// [MS-NLMP], section 2.2.1.3. The message may lie within SPNEGO.
template <std::size_t at>
void read_ntlm_text(FieldReader& out) {
    using namespace std::string_view_literals;
    const Bytes token = facts_of(out).token;
    const Bytes message = slice(token, as_text(token).find("NTLMSSP\0\3\0\0\0"sv));
    if (message.size() < at + 8) return;
    const Bytes text = slice(message, le32(message, at + 4), le16(message, at));
    out.add(without_zeros(text, out.room(text.size())));
}

}  // namespace

Bytes without_zeros(Bytes text, std::span<std::uint8_t> room) noexcept {
    return {room.begin(), std::ranges::remove_copy(text, room.begin(), 0).out};
}

constexpr FieldSpec fields[] = {
    {.name = "smb.share",
     .summary =
         R"(The path that a tree connect asks for, such as `\\host\files`, unless it is IPC$.)",
     .old_name = "smb_share",
     .direction = Direction::to_server,
     .eve_key = "share",
     .read = read_tree<false>},
    {.name = "smb.named_pipe",
     .summary = "The same, if it is IPC$, which has the pipes.",
     .old_name = "smb_named_pipe",
     .direction = Direction::to_server,
     .eve_key = "named_pipe",
     .read = read_tree<true>},
    {.name = "smb.ntlmssp_user",
     .summary = "The user who logs on with NTLM.",
     .direction = Direction::to_server,
     .eve_key = "ntlmssp.user",
     .read = read_ntlm_text<36>},
    {.name = "smb.ntlmssp_domain",
     .summary = "That user's domain.",
     .direction = Direction::to_server,
     .eve_key = "ntlmssp.domain",
     .read = read_ntlm_text<28>},
    {.name = "smb.version",
     .summary = "1 or 2. SMB 3 counts as 2.",
     .example = "smb.version:1;",
     .type = FieldType::number,
     .most = 2,
     .read = [](FieldReader& out) { out.add_number(facts_of(out).version); }},
};

}  // namespace fyke::smb
