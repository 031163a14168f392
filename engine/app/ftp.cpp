// FTP (RFC 959, RFC 2428 and RFC 4217). The control connection announces the ports of the data
// connections, and each of those is one file.
#include "engine/app/command_line.h"
#include "engine/app/file_stream.h"
#include "engine/app/protocols.h"

namespace fyke {
namespace {

// Removes the last number from `text`, with whatever follows it.
std::uint64_t take_last_number(std::string_view& text) noexcept {
    constexpr std::string_view digits = "0123456789";
    text = text.substr(0, text.find_last_of(digits) + 1);
    const std::size_t start = text.find_last_not_of(digits) + 1;
    return parse_unsigned(std::exchange(text, text.substr(0, start)).substr(start)).value_or(0);
}

class FtpParser final : public Parser {
public:
    explicit FtpParser(Pool& pool) : lines_{CommandLine(pool), CommandLine(pool)} {}

    Bytes feed(Direction direction, Bytes bytes, AppContext& context) override {
        while (!bytes.empty() && !has_handed_over())
            if (const auto line = lines_[direction].take(bytes)) read(direction, *line, context);
        return bytes;
    }

    void gap(Direction direction, std::int64_t /*count*/, AppContext& /*context*/) override {
        lines_[direction].clear();
    }

    bool is_between_messages(Direction direction) const noexcept override {
        return lines_[direction].is_between_lines();
    }
    bool makes_sections() const noexcept override { return false; }

private:
    void read(Direction direction, std::string_view line, AppContext& context) {
        const bool is_command = direction == Direction::to_server;
        if (starts_ignoring_case(line, is_command ? "PORT " : "227 ")) {
            const std::uint64_t low = take_last_number(line);
            context.announced_port = static_cast<std::uint16_t>(take_last_number(line) << 8 | low);
        } else if (starts_ignoring_case(line, is_command ? "EPRT " : "229 ")) {
            context.announced_port = static_cast<std::uint16_t>(take_last_number(line));
        }
        if (is_command)
            asked_for_tls_ =
                starts_ignoring_case(line, "AUTH TLS") || starts_ignoring_case(line, "AUTH SSL");
        else if (asked_for_tls_ && line.starts_with("234"))
            hand_over();
    }

    EachWay<CommandLine> lines_;
    bool asked_for_tls_ = false;
};

class FtpDataParser final : public Parser {
public:
    explicit FtpDataParser(Pool& pool)
        : files_{FileStream(pool, {.direction = Direction::to_server}),
                 FileStream(pool, {.direction = Direction::to_client})} {}

    Bytes feed(Direction direction, Bytes bytes, AppContext& context) override {
        if (context.wants(bit(Buffer::file))) files_[direction].append(bytes, context);
        return {};
    }
    void pause(Direction direction, AppContext& context) override {
        files_[direction].pause(context);
    }
    void gap(Direction direction, std::int64_t count, AppContext& context) override {
        files_[direction].gap(count, context);
    }
    void close(Direction direction, AppContext& context) override {
        files_[direction].end_file(context);
    }

private:
    EachWay<FileStream> files_;
};

}  // namespace

Pooled<Parser> make_ftp_parser(Pool& pool) { return make_pooled<FtpParser>(pool, pool); }
Pooled<Parser> make_ftp_data_parser(Pool& pool) { return make_pooled<FtpDataParser>(pool, pool); }

}  // namespace fyke
