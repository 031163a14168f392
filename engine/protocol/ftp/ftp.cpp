// FTP (RFC 959, RFC 2428 and RFC 4217). The control connection names the ports of the data
// connections, and each of those is one file.
#include "engine/protocol/file_stream.h"
#include "engine/protocol/protocol.h"
#include "engine/protocol/text/command_line.h"

namespace fyke {

namespace ftp_data {
extern const Protocol protocol;
}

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

    Bytes feed(Direction direction, Bytes bytes, ParserContext& context) override {
        while (!bytes.empty() && !has_handed_over())
            if (const auto line = lines_[direction].take(bytes)) read(direction, *line, context);
        return bytes;
    }

    void gap(Direction direction, std::int64_t /*count*/, ParserContext& /*context*/) override {
        lines_[direction].clear();
    }

    bool is_between_messages(Direction direction) const noexcept override {
        return lines_[direction].is_between_lines();
    }
    bool makes_updates() const noexcept override { return false; }

private:
    void read(Direction direction, std::string_view line, ParserContext& context) {
        const bool is_command = direction == Direction::to_server;
        if (starts_ignoring_case(line, is_command ? "PORT " : "227 ")) {
            const std::uint64_t low = take_last_number(line);
            context.expected = {&ftp_data::protocol,
                                static_cast<std::uint16_t>(take_last_number(line) << 8 | low)};
        } else if (starts_ignoring_case(line, is_command ? "EPRT " : "229 ")) {
            context.expected = {&ftp_data::protocol,
                                static_cast<std::uint16_t>(take_last_number(line))};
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

    Bytes feed(Direction direction, Bytes bytes, ParserContext& context) override {
        if (context.options.wants_files) files_[direction].append(bytes, context);
        return {};
    }
    void pause(Direction direction, ParserContext& context) override {
        files_[direction].pause(context);
    }
    void gap(Direction direction, std::int64_t count, ParserContext& context) override {
        files_[direction].gap(count, context);
    }
    void close(Direction direction, ParserContext& context) override {
        files_[direction].end_file(context);
    }

private:
    EachWay<FileStream> files_;
};

Likeness probe_ftp(const FirstBytes& first) {
    if (first.from_client()) return Likeness::no;
    return std::max(first.start_with("220", "FTP"), first.start_with("220", "FileZilla"));
}

constexpr std::string_view ftp_file_rules[] = {"file"};

}  // namespace

namespace ftp {
extern const Protocol protocol{
    .name = "ftp",
    .title = "FTP",
    .summary = "The control connection is followed to find the data connections, and `AUTH TLS`.",
    .probe = probe_ftp,
    .make_parser = make_parser<FtpParser>};
}

const Protocol ftp_data::protocol{
    .name = "ftp-data",
    .title = "FTP data",
    .summary = "Each direction of a data connection is a file, which rules read as `file_data`.",
    .takes_rules_for = ftp_file_rules,
    .make_parser = make_parser<FtpDataParser>};

}  // namespace fyke
