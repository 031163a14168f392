// The `smb` object of a record, from the commands that a CommandLog has kept. Offsets are those of
// [MS-CIFS] and [MS-SMB2]. A command may be cut short anywhere.
#include <fmt/core.h>

#include <string>

#include "engine/base/text.h"
#include "engine/protocol/dcerpc/dcerpc.h"
#include "engine/protocol/krb5/message.h"
#include "engine/protocol/smb/command_log.h"
#include "engine/protocol/smb/names.h"
#include "engine/protocol/text/hex_digest.h"

namespace fyke::smb {
namespace {

// Little-endian, and 0 past the end.
std::uint64_t number_at(Bytes bytes, std::size_t at, std::size_t size) noexcept {
    std::uint64_t number = 0;
    for (std::size_t i = size; i-- > 0 && at + size <= bytes.size();)
        number = number << 8 | bytes[at + i];
    return number;
}

// SMB 2's body, or SMB 1's words.
Bytes body_of(const std::optional<LoggedCommand>& logged) noexcept {
    if (!logged) return {};
    if (logged->version == 2) return slice(logged->bytes, smb2_header_size);
    const std::size_t at = logged->command.block_at;
    return slice(logged->bytes, at + 1, 2 * number_at(logged->bytes, at, 1));
}

// Where SMB 1's bytes start.
std::size_t bytes_at(const LoggedCommand& logged) noexcept {
    return logged.command.block_at + 3 + 2 * number_at(logged.bytes, logged.command.block_at, 1);
}

// From UTF-16.
std::string widened(Bytes text) {
    std::string utf8;
    for (std::size_t at = 0; at + 2 <= text.size(); at += 2) {
        std::uint32_t point = le16(text, at);
        if (point >> 10 == 0x36 && at + 4 <= text.size() && le16(text, at + 2) >> 10 == 0x37)
            point = 0x10000 + ((point & 0x3FF) << 10 | (le16(text, at += 2) & 0x3FFU));
        const int more = point < 0x80 ? 0 : point < 0x800 ? 1 : point < 0x10000 ? 2 : 3;
        if (point != 0)
            utf8 += static_cast<char>((more > 0 ? 0xFF80 >> more : 0) |
                                      static_cast<int>(point >> 6 * more));
        for (int i = more - 1; i >= 0; --i)
            utf8 += static_cast<char>(0x80 | (point >> 6 * i & 0x3F));
    }
    return utf8;
}

bool is_wide(const LoggedCommand& logged) noexcept {
    return logged.version == 2 || (number_at(logged.bytes, 10, 2) & 0x8000) != 0;
}

std::string path_of(const LoggedCommand& request) {
    const Bytes text = request.command.text;
    return is_wide(request) ? widened(text) : std::string(as_text(text));
}

// One of SMB 1, which ends in a zero. `at` moves past it.
std::string take_string(const LoggedCommand& logged, std::size_t& at, bool may_be_wide = true) {
    const std::size_t width = may_be_wide && is_wide(logged) ? 2 : 1;
    const std::size_t start = at += at % width;
    while (number_at(logged.bytes, at, width) != 0) at += width;
    const Bytes text = slice(logged.bytes, start, at - start);
    at += width;
    return width == 2 ? widened(text) : std::string(as_text(text));
}

// In Suricata's order of bytes.
std::string guid_text(Bytes guid) {
    constexpr std::array<std::size_t, 16> order{3, 2, 1,  0,  5,  4,  7,  6,
                                                9, 8, 11, 10, 15, 14, 13, 12};
    if (guid.size() < order.size()) return {};
    std::array<std::uint8_t, 16> ordered;
    std::ranges::transform(order, ordered.begin(), [&](std::size_t at) { return guid[at]; });
    return uuid_text(ordered);
}

// Hundreds of nanoseconds since 1601, as seconds since 1970.
std::uint64_t unix_seconds(std::uint64_t file_time) noexcept {
    constexpr std::uint64_t epoch = 11'644'473'600;
    return std::max(file_time / 10'000'000, epoch) - epoch;
}

std::vector<std::string> offered_dialects(const LoggedCommand& request) {
    std::vector<std::string> offered;
    for (std::size_t at = bytes_at(request); number_at(request.bytes, at, 1) == 2;)
        offered.push_back(take_string(request, ++at, false));
    return offered;
}

class Describer {
public:
    Describer(const LoggedExchange& exchange, RecordWriter& out) noexcept
        : exchange_(exchange),
          request_(exchange.request),
          response_(exchange.response),
          first_(request_ ? *request_ : *response_),
          is_smb1_(first_.version == 1),
          out_(out) {}

    void write() {
        const Command& command = first_.command;
        write_dialect(is_negotiate(first_.version, command.code) ? &exchange_
                                                                 : exchange_.negotiate.get());
        describe_named("command", command.code,
                       is_smb1_ ? std::span<const NamedValue>(smb1_commands) : smb2_commands, out_);
        write_status();
        const LoggedCommand& last = response_ ? *response_ : first_;
        out_.count("session_id", (last.version == 1 ? number_at(last.bytes, 28, 2)
                                                    : number_at(last.bytes, 40, 8)) &
                                     INT64_MAX);
        out_.number("tree_id",
                    command.kind == Command::Kind::tree_connect ? last.command.tree : command.tree);
        if (is_negotiate(first_.version, command.code)) return write_negotiate();
        if (!first_.call.empty()) return write_call();
        switch (command.kind) {
            case Command::Kind::session_setup: write_token(); break;
            case Command::Kind::tree_connect: return write_tree();
            case Command::Kind::create: return write_create();
            case Command::Kind::read:
            case Command::Kind::write: return write_transfer();
            default: break;
        }
        is_smb1_ ? write_other_smb1() : write_other_smb2();
    }

private:
    void write_dialect(const LoggedExchange* negotiate) {
        if (negotiate == nullptr || !negotiate->response) return out_.text("dialect", "unknown");
        const Bytes body = body_of(negotiate->response);
        if (negotiate->response->version == 2)
            return describe_named("dialect", static_cast<std::int64_t>(number_at(body, 4, 2)),
                                  dialects, out_);
        const auto offered =
            negotiate->request ? offered_dialects(*negotiate->request) : std::vector<std::string>();
        const std::size_t chosen = number_at(body, 0, 2);
        out_.text("dialect", chosen < offered.size() ? offered[chosen] : "unknown");
    }

    void write_status() {
        if (!response_) return;
        const auto status = number_at(response_->bytes, response_->version == 1 ? 5 : 8, 4);
        describe_named("status", static_cast<std::int64_t>(status), statuses, out_);
        out_.text("status_code", status == 0 ? "0x0" : fmt::format("{:#x}", status));
    }

    void write_negotiate() {
        const Bytes asked = body_of(request_), answer = body_of(response_);
        out_.array("client_dialects", [&] {
            if (request_ && is_smb1_)
                for (const std::string& dialect : offered_dialects(*request_))
                    out_.text({}, dialect);
            for (Bytes list = is_smb1_ ? Bytes{} : slice(asked, 36, 2 * number_at(asked, 2, 2));
                 list.size() >= 2; list = list.subspan(2))
                describe_named({}, le16(list, 0), dialects, out_);
        });
        if (!is_smb1_) out_.text_if_any("client_guid", guid_text(slice(asked, 12)));
        if (!response_) return;
        if (response_->version == 1)
            return out_.text_if_any("server_guid",
                                    guid_text(slice(response_->bytes, bytes_at(*response_))));
        out_.text_if_any("server_guid", guid_text(slice(answer, 8)));
        out_.count("max_read_size", number_at(answer, 32, 4));
        out_.count("max_write_size", number_at(answer, 36, 4));
    }

    // Only names, and never the response to the challenge ([MS-NLMP], section 2.2.1.3).
    void write_token() {
        using namespace std::string_view_literals;
        const Bytes token = first_.command.text;
        const Bytes ntlm = slice(token, as_text(token).find("NTLMSSP\0\3\0\0\0"sv));
        if (ntlm.size() >= 64) out_.object("ntlmssp", [&] { write_ntlm(ntlm); });
        const auto ticket = ntlm.empty() ? krb5::ticket_in_token(token) : std::nullopt;
        if (!ticket) return;
        out_.object("kerberos", [&] {
            out_.text("realm", ticket->realm.value_or(Bytes{}));
            out_.array("snames", [&] { ticket->sname.describe_each(out_); });
        });
    }

    void write_ntlm(Bytes ntlm) {
        constexpr std::uint32_t is_unicode = 1, has_version = 0x02000000;
        const std::uint32_t flags = le32(ntlm, 60);
        for (std::size_t at = 28; const std::string_view key : {"domain", "user", "host"}) {
            const Bytes text = slice(ntlm, le32(ntlm, at + 4), le16(ntlm, at));
            out_.text(key, (flags & is_unicode) != 0 ? widened(text) : std::string(as_text(text)));
            at += 8;
        }
        if ((flags & has_version) != 0 && ntlm.size() >= 72)
            out_.text("version", fmt::format("{}.{} build {} rev {}", ntlm[64], ntlm[65],
                                             le16(ntlm, 66), ntlm[71]));
    }

    void write_tree() {
        const std::string path = path_of(first_);
        const bool is_pipe = response_ && !response_->command.has_failed
                                 ? response_->command.is_pipe_tree
                                 : lower_case(path).ends_with("\\ipc$");
        out_.text(is_pipe ? "named_pipe" : "share", path);
        if (!is_smb1_)
            return describe_named("share_type",
                                  static_cast<std::int64_t>(number_at(body_of(response_), 2, 1)),
                                  share_types, out_);
        out_.object("service", [&] {
            std::size_t at = bytes_at(first_) + number_at(body_of(request_), 6, 2);
            take_string(first_, at);
            out_.text("request", take_string(first_, at, false));
            if (response_)
                out_.text("response", take_string(*response_, at = bytes_at(*response_), false));
        });
    }

    void write_create() {
        constexpr std::uint64_t is_directory = 1, deletes = 0x1000;
        const Bytes asked = body_of(request_);
        const bool has_options = !is_smb1_ || first_.command.code == code1::nt_create;
        const std::uint64_t options = has_options ? number_at(asked, is_smb1_ ? 39 : 40, 4) : 0;
        const std::string name = path_of(first_);
        out_.text((options & is_directory) != 0 && !name.empty() ? "directory" : "filename",
                  name.empty() ? "<share_root>" : name);
        if (!has_options) return;
        describe_named("disposition",
                       static_cast<std::int64_t>(number_at(asked, is_smb1_ ? 35 : 36, 4)),
                       dispositions, out_);
        out_.text("access", (options & deletes) != 0 ? "delete on close" : "normal");
        const Bytes answer =
            response_ && !response_->command.has_failed ? body_of(response_) : Bytes{};
        for (std::size_t at = is_smb1_ ? 11 : 8;
             const std::string_view key : {"created", "accessed", "modified", "changed"})
            out_.count(key, unix_seconds(number_at(answer, std::exchange(at, at + 8), 8)));
        out_.count("size", number_at(answer, is_smb1_ ? 55 : 48, 8) & INT64_MAX);
        out_.text("fuid", answer.empty() ? "" : file_id_text(*response_, 64));
    }

    // `at` is where SMB 2's body has it.
    static std::string file_id_text(const LoggedCommand& logged, std::size_t at) {
        return logged.version == 1 ? fmt::format("{:04x}", logged.command.file)
                                   : guid_text(slice(logged.bytes, smb2_header_size + at));
    }

    std::string file_name() const {
        return exchange_.create ? path_of(*exchange_.create->request) : "<unknown>";
    }

    void write_transfer() {
        out_.text("filename", file_name());
        out_.text("share", exchange_.tree_connect ? path_of(*exchange_.tree_connect->request) : "");
        out_.text("fuid", file_id_text(first_, 16));
    }

    void write_call() {
        out_.object("dcerpc", [&] {
            dcerpc::describe_call(first_.call, response_ ? response_->call : Bytes{},
                                  exchange_.bind ? exchange_.bind->request->call : Bytes{}, out_);
        });
    }

    void write_rename(const std::string& from, const std::string& to) {
        out_.object("rename", [&] {
            out_.text("from", from);
            out_.text("to", to);
        });
    }

    void write_other_smb1() {
        std::size_t at = bytes_at(first_);
        if (first_.command.code == code1::rename) {
            const std::string from = take_string(first_, ++at);
            return write_rename(from, take_string(first_, ++at));
        }
        // Only the form with a token is read, since the other has passwords here.
        if (first_.command.kind != Command::Kind::session_setup) return;
        write_host("request", first_, 14);
        if (response_ && body_of(response_).size() == 8) write_host("response", *response_, 6);
    }

    void write_host(std::string_view key, const LoggedCommand& logged, std::size_t token_size_at) {
        std::size_t at = bytes_at(logged) + number_at(body_of(logged), token_size_at, 2);
        out_.object(key, [&] {
            out_.text("native_os", take_string(logged, at));
            out_.text("native_lm", take_string(logged, at));
        });
    }

    void write_other_smb2() {
        const Bytes asked = body_of(request_);
        if (first_.command.code == code2::ioctl)
            describe_named("function", static_cast<std::int64_t>(number_at(asked, 4, 4)),
                           control_codes, out_);
        if (first_.command.code != code2::set_info) return;
        const Bytes info = slice(first_.bytes, number_at(asked, 8, 2), number_at(asked, 4, 4));
        if (is_rename(first_.bytes)) {
            out_.object("set_info", [&] {
                out_.text("class", "FILE_INFO");
                out_.text("info_level", "SMB2_FILE_RENAME_INFO");
            });
            write_rename(file_name(), widened(slice(info, 20, number_at(info, 16, 4))));
        } else {
            out_.text("filename", file_name());
            out_.text("access", number_at(info, 0, 1) != 0 ? "delete on close" : "normal");
        }
        out_.text("fuid", file_id_text(first_, 16));
    }

    const LoggedExchange& exchange_;
    const std::optional<LoggedCommand>& request_;
    const std::optional<LoggedCommand>& response_;
    const LoggedCommand& first_;  // The request, if that was seen.
    bool is_smb1_;
    RecordWriter& out_;
};

}  // namespace

void describe_record(const Transaction& transaction, RecordWriter& out) {
    out.object("smb", [&] {
        if (!transaction.details) return describe_fields(transaction, out);
        out.number("id", transaction.index + 1);
        Describer(static_cast<const MessageOf<LoggedExchange>&>(*transaction.details), out).write();
    });
}

}  // namespace fyke::smb
