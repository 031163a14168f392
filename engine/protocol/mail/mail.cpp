// SMTP (RFC 5321), POP3 (RFC 1939) and IMAP (RFC 9051), followed just far enough to find the
// messages in them and the switch to TLS.
#include "engine/base/text.h"
#include "engine/protocol/limit_scope.h"
#include "engine/protocol/mail/envelope.h"
#include "engine/protocol/mail/mail_log.h"
#include "engine/protocol/mail/reply_count.h"
#include "engine/protocol/mime/mime.h"
#include "engine/protocol/protocol.h"
#include "engine/protocol/text/command_line.h"
#include "engine/protocol/text/first_line.h"

namespace fyke {
namespace {

// Lines of dialogue, with messages between them.
class MailParser : public Parser {
public:
    explicit MailParser(Pool& pool) : sides_{Side(pool), Side(pool)} {}

    Bytes feed(Direction direction, Bytes bytes, ParserContext& context) final {
        Side& side = sides_[direction];
        while (!bytes.empty() && !has_handed_over()) {
            if (side.left > 0)
                read_counted(side, bytes, context);
            else if (side.is_refused)
                read_refused(side, take_line(bytes), context);
            else if (side.dot != Dot::off)
                read_dotted(side, bytes, context);
            else if (const auto line = side.line.take(bytes))
                direction == Direction::to_server ? command(*line, context) : reply(*line, context);
        }
        return bytes;
    }

    void pause(Direction direction, ParserContext& context) final {
        if (const auto& message = sides_[direction].message) message->pause(context);
    }

    void gap(Direction direction, std::int64_t count, ParserContext& context) override {
        Side& side = sides_[direction];
        if (side.message) side.message->gap(count, context);
        side.line.clear();
        side.left -= std::min(side.left, static_cast<std::uint64_t>(count));
    }

    void close(Direction direction, ParserContext& context) override {
        end_message(sides_[direction], context);
    }

    bool is_between_messages(Direction direction) const noexcept override {
        const Side& side = sides_[direction];
        return side.left == 0 && side.dot == Dot::off && side.line.is_between_lines();
    }

protected:
    // A message that ends with a lone dot.
    void expect_dotted(Direction direction, ParserContext& context) {
        begin_message(direction, context);
        sides_[direction].dot = Dot::line_start;
    }

    // So many bytes of a message.
    void expect_counted(Direction direction, std::uint64_t size, bool is_last,
                        ParserContext& context) {
        begin_message(direction, context);
        Side& side = sides_[direction];
        side.left = size;
        side.is_last = is_last;
        if (size == 0 && is_last) end_message(side, context);
    }

    void end_mail(TransactionId id, ParserContext& context) {
        context.end_transaction(id, Direction::to_server);
        if (log_) log_->finish(context);
    }

    // The server will take the client's next lines for commands. Rules still get them as the
    // message too, until that ends or another begins. False if some of it has come already.
    bool refuse_message(ParserContext& context) {
        Side& side = sides_.to_server;
        if (side.dot == Dot::off || side.is_refused) return true;
        side.is_refused = !side.has_text;
        if (side.is_refused && log_) log_->finish(context);
        return side.is_refused;
    }

    void accept_message() noexcept { sides_.to_server.is_refused = false; }

    std::string_view command_as_sent() const noexcept { return sides_.to_server.line.as_sent(); }

    smtp::MailLog& log(ParserContext& context) {
        if (!log_) log_ = make_pooled<smtp::MailLog>(context.record_pool, context.record_pool);
        return *log_;
    }

private:
    enum class Dot { off, line_start, after_dot, after_dot_return, within_line };

    struct Side {
        explicit Side(Pool& pool) : line(pool) {}

        CommandLine line;
        Pooled<MimeParser> message;
        std::optional<TransactionId> mail;  // While one is under way. 0 if it has no head.
        std::uint64_t left = 0;
        bool is_last = false;
        bool has_text = false;  // Of the dotted message.
        bool is_refused = false;
        Dot dot = Dot::off;
    };

    virtual void command(std::string_view line, ParserContext& context) = 0;
    virtual void reply(std::string_view line, ParserContext& context) = 0;

    // The parent of a mail's files.
    virtual TxUpdate show_head(Direction direction, ParserContext& /*context*/) {
        return {.direction = direction};
    }

    void begin_message(Direction direction, ParserContext& context) {
        Side& side = sides_[direction];
        if (side.is_refused) end_message(side, context);
        if (side.mail) return;
        const TxUpdate head = show_head(direction, context);
        side.mail = head.id;
        if (!context.options.wants_files) return;
        const bool is_for_rules = context.options.for_rules.files;
        if (!context.has_room(is_for_rules)) return;
        Pool& pool = context.pool_for(is_for_rules);
        side.message = make_pooled<MimeParser>(pool, pool, head);
        if (log_) side.message->list_names_in(log_->attachments());
    }

    void end_message(Side& side, ParserContext& context) {
        const LimitScope scope(context.tally, context.options.for_rules.files);
        if (side.message) std::exchange(side.message, {})->finish(context);
        if (const TransactionId id = std::exchange(side.mail, {}).value_or(0); id != 0)
            end_mail(id, context);
        side.left = 0;
        side.dot = Dot::off;
        side.has_text = side.is_refused = false;
    }

    void read_text(Side& side, Bytes text, ParserContext& context) {
        const LimitScope scope(context.tally, context.options.for_rules.files);
        if (side.message) side.message->feed(text, context);
        if (log_) log_->add_text(text, context);
    }

    void read_counted(Side& side, Bytes& bytes, ParserContext& context) {
        const Bytes text = take_front(bytes, side.left);
        read_text(side, text, context);
        side.left -= text.size();
        if (side.left == 0 && side.is_last) end_message(side, context);
    }

    void read_refused(Side& side, Bytes text, ParserContext& context) {
        for (Bytes rest = text; !rest.empty();) read_dotted(side, rest, context);
        if (const auto line = side.line.take(text)) command(*line, context);
    }

    // RFC 5321, section 4.5.2: a dot that starts a line is no part of the message.
    void read_dotted(Side& side, Bytes& bytes, ParserContext& context) {
        side.has_text = true;
        const bool after_dot = side.dot == Dot::after_dot || side.dot == Dot::after_dot_return;
        if (after_dot && bytes[0] == '\n') {
            end_message(side, context);
        } else if (side.dot == Dot::line_start && bytes[0] == '.') {
            side.dot = Dot::after_dot;
        } else if (side.dot == Dot::after_dot && bytes[0] == '\r') {
            side.dot = Dot::after_dot_return;
        } else {
            const Bytes text = take_lines_before(bytes, '.');
            read_text(side, text, context);
            side.dot = text.back() == '\n' ? Dot::line_start : Dot::within_line;
            return;
        }
        bytes = bytes.subspan(1);
    }

    Pooled<smtp::MailLog> log_;  // Only SMTP has one.
    EachWay<Side> sides_;
};

class SmtpParser final : public MailParser {
public:
    using MailParser::MailParser;

    void gap(Direction direction, std::int64_t count, ParserContext& context) override {
        MailParser::gap(direction, count, context);
        replies_.give_up();
    }

    void close(Direction direction, ParserContext& context) override {
        MailParser::close(direction, context);
        if (direction == Direction::to_server) show_unsent(context);
    }

    // RFC 2920: a client need not wait for replies, so all commands for one mail belong together.
    bool is_between_messages(Direction direction) const noexcept override {
        return MailParser::is_between_messages(direction) &&
               !(is_in_envelope_ && direction == Direction::to_server);
    }

private:
    TxUpdate show_head(Direction direction, ParserContext& context) override {
        if (!envelope_ || !envelope_->is_fresh()) return {.direction = direction};
        const MessageRef<> message =
            envelope_->message(context.pool_for(context.options.wants_any(smtp::fields)));
        const TxUpdate& shown = context.show(
            {.id = context.start_transaction(), .message = message, .request = message});
        if (context.is_logged() && context.has_room_for_logs())
            log(context).start(shown.id, envelope_->message(context.record_pool), context);
        envelope_->clear();
        return shown;
    }

    void show_unsent(ParserContext& context) {
        if (const TransactionId id = show_head(Direction::to_server, context).id; id != 0)
            end_mail(id, context);
    }

    void add_to_envelope(std::string_view line, ParserContext& context) {
        const bool is_for_rules = context.options.wants_any(smtp::fields);
        if (!is_for_rules && !(context.is_logged() && context.has_room_for_logs())) return;
        Pool& pool = context.pool_for(is_for_rules);
        if (!envelope_) envelope_ = make_pooled<smtp::Envelope>(pool, pool);
        envelope_->add(line, context);
    }

    void command(std::string_view line, ParserContext& context) override {
        replies_.add_command(command_as_sent());
        add_to_envelope(line, context);
        for (const std::string_view last : {"RSET", "QUIT", "STARTTLS"})
            if (equal_ignoring_case(line, last)) show_unsent(context);
        is_in_envelope_ =
            !equal_ignoring_case(line, "DATA") && !equal_ignoring_case(line, "RSET") &&
            !(starts_ignoring_case(line, "BDAT ") && find_ignoring_case(line, "LAST") != npos);
        asked_for_tls_ = equal_ignoring_case(line, "STARTTLS");
        if (equal_ignoring_case(line, "DATA")) expect_dotted(Direction::to_server, context);
        if (!starts_ignoring_case(line, "BDAT ")) return;
        const std::string_view arguments = trim(line.substr(5));  // RFC 3030.
        if (const auto size = parse_unsigned(arguments.substr(0, arguments.find(' '))))
            expect_counted(Direction::to_server, *size, find_ignoring_case(line, "LAST") != npos,
                           context);
    }

    void reply(std::string_view line, ParserContext& context) override {
        if (asked_for_tls_ && line.starts_with("220")) hand_over();
        if (line.starts_with("354")) accept_message();
        if (replies_.add_reply(line) && !(context.saw_start && refuse_message(context)))
            replies_.give_up();
    }

    Pooled<smtp::Envelope> envelope_;
    smtp::ReplyCount replies_;
    bool asked_for_tls_ = false;
    bool is_in_envelope_ = false;
};

class Pop3Parser final : public MailParser {
public:
    explicit Pop3Parser(Pool& pool) : MailParser(pool), awaited_(pool) {}

private:
    enum class Answer : std::uint8_t { line, message, tls };

    void command(std::string_view line, ParserContext& context) override {
        if (awaited_.size() >= fixed_limit::pop3_commands)
            return context.is_two_sided ? context.tally.exceed(Limit::pipeline_depth)
                                        : context.tally.count(Limit::pipeline_depth);
        const bool fetches =
            starts_ignoring_case(line, "RETR") || starts_ignoring_case(line, "TOP");
        const Answer answer = fetches                             ? Answer::message
                              : equal_ignoring_case(line, "STLS") ? Answer::tls
                                                                  : Answer::line;
        awaited_.append(std::array{static_cast<std::uint8_t>(answer)});
    }

    void reply(std::string_view line, ParserContext& context) override {
        const bool is_ok = starts_ignoring_case(line, "+OK");
        const bool is_status =
            is_ok || line.starts_with("-ERR") || line == "+" || line.starts_with("+ ");
        if (!is_status || awaited_.empty()) return;
        const Answer answer{awaited_.bytes().front()};
        awaited_.drop_front(1);
        if (is_ok && answer == Answer::message) expect_dotted(Direction::to_client, context);
        if (is_ok && answer == Answer::tls) hand_over();
    }

    ByteStore awaited_;  // An Answer for each command.
};

class ImapParser final : public MailParser {
public:
    using MailParser::MailParser;

private:
    static std::string_view after_tag(std::string_view line) noexcept {
        return line.substr(line.find(' ') + 1);
    }

    // A line that ends in {size} is followed by a literal, such as a message.
    void expect_literal(Direction direction, std::string_view line, ParserContext& context) {
        const std::size_t brace = line.rfind('{');
        if (brace == npos || !line.ends_with('}')) return;
        if (const auto size = parse_unsigned(trim(line.substr(brace), "{}+")))
            expect_counted(direction, *size, true, context);
    }

    void command(std::string_view line, ParserContext& context) override {
        asked_for_tls_ = equal_ignoring_case(after_tag(line), "STARTTLS");
        expect_literal(Direction::to_server, line, context);
    }

    void reply(std::string_view line, ParserContext& context) override {
        if (asked_for_tls_ && !line.starts_with('*') && starts_ignoring_case(after_tag(line), "OK"))
            hand_over();
        expect_literal(Direction::to_client, line, context);
    }

    bool asked_for_tls_ = false;
};

Likeness probe_smtp(const FirstBytes& first) {
    if (!first.from_client())
        return std::max(first.start_with("220", "SMTP"), first.start_with("220", "MAIL"));
    const Likeness hello = std::max(first.start_with("HELO"), first.start_with("EHLO"));
    return hello == Likeness::no ? hello
                                 : FirstLine::of(first).if_no_request(hello == Likeness::yes);
}

Likeness probe_pop3(const FirstBytes& first) {
    return first.from_client() ? Likeness::no
                               : std::max(first.start_with("+OK"), first.start_with("-ERR"));
}

Likeness probe_imap(const FirstBytes& first) {
    if (first.from_client()) return Likeness::no;
    return std::max(
        {first.start_with("* OK"), first.start_with("* BYE"), first.start_with("* PREAUTH")});
}

constexpr std::string_view mail_file_rules[] = {"file"};
constexpr std::string_view mail_summary =
    "Each part of a mail is a file, which rules read as `file_data` once base64, quoted-printable "
    "or uuencode is undone. A switch to TLS is followed.";

}  // namespace

namespace smtp {
extern const Protocol protocol{.name = "smtp",
                               .title = "SMTP",
                               .summary = mail_summary,
                               .takes_rules_for = mail_file_rules,
                               .eve_name = "smtp",
                               .has_commands = true,
                               .carries_files = true,
                               .has_lines = true,
                               .has_records = true,
                               .logs_file_names = true,
                               .fields = fields,
                               .probe = probe_smtp,
                               .make_parser = make_parser<SmtpParser>,
                               .describe = describe_record};
}

namespace pop3 {
extern const Protocol protocol{.name = "pop3",
                               .title = "POP3",
                               .summary = mail_summary,
                               .takes_rules_for = mail_file_rules,
                               .has_commands = true,
                               .carries_files = true,
                               .has_lines = true,
                               .probe = probe_pop3,
                               .make_parser = make_parser<Pop3Parser>};
}

namespace imap {
extern const Protocol protocol{.name = "imap",
                               .title = "IMAP",
                               .summary = mail_summary,
                               .takes_rules_for = mail_file_rules,
                               .has_commands = true,
                               .carries_files = true,
                               .has_lines = true,
                               .probe = probe_imap,
                               .make_parser = make_parser<ImapParser>};
}

}  // namespace fyke
