// SIP (RFC 3261, section 7): a start line, headers and a body.
#include "engine/base/text.h"
#include "engine/protocol/framer.h"
#include "engine/protocol/protocol.h"
#include "engine/protocol/text/first_line.h"
#include "engine/protocol/text/headers.h"

namespace fyke::sip {
namespace {

// Where the blank line after the headers ends, looking from `from` on.
std::size_t head_size(std::string_view text, std::size_t from = 0) noexcept {
    for (std::size_t at = text.find('\n', from); at != npos; at = text.find('\n', at + 1))
        for (const std::string_view blank : {"\n\n", "\n\r\n"})
            if (text.substr(at).starts_with(blank)) return at + blank.size();
    return npos;
}

struct Text {
    bool is_response() const noexcept { return starts_ignoring_case(start_line, "SIP/"); }

    std::string_view whole;
    std::string_view start_line;
    std::size_t head_size;
};

void read_method(FieldReader& out) {
    const Text& text = data_of<Text>(out);
    if (!text.is_response()) out.add(text.start_line.substr(0, text.start_line.find(' ')));
}

void read_status(FieldReader& out) {
    const Text& text = data_of<Text>(out);
    const auto status = parse_unsigned(text.start_line.substr(text.start_line.find(' ') + 1, 3));
    if (status && text.is_response()) out.add_number(static_cast<std::int64_t>(*status));
}

void read_headers(FieldReader& out) {
    const auto& [whole, start_line, head] = data_of<Text>(out);
    out.add(whole.substr(0, head).substr(std::min(start_line.size() + 1, head)));
}

void read_body(FieldReader& out) {
    const Text& text = data_of<Text>(out);
    out.add(text.whole.substr(text.head_size));
}

constexpr NamedValue status_classes[] = {{"1", 100, 199}, {"2", 200, 299}, {"3", 300, 399},
                                         {"4", 400, 499}, {"5", 500, 599}, {"6", 600, 699},
                                         {"7", 700, 799}, {"8", 800, 899}, {"9", 900, 999}};

constexpr FieldSpec fields[] = {
    {.name = "sip_method",
     .summary = "The request's method.",
     .example = "sip_method:invite;",
     .type = FieldType::word,
     .has_few_values = true,
     .read = read_method},
    {.name = "sip_stat_code",
     .summary = "The response's code. One digit stands for a class.",
     .example = "sip_stat_code:4;",
     .type = FieldType::number,
     .names = status_classes,
     .most = 999,
     .read = read_status},
    {.name = "sip_header", .summary = "The headers.", .read = read_headers},
    {.name = "sip_body", .summary = "The body.", .read = read_body},
};

Likeness probe(const FirstBytes& first) {
    const bool is_stream = first.transport == Transport::tcp;
    if (is_stream && !first.from_client()) return first.start_with("SIP/");
    if (!is_stream && first.text.starts_with("SIP/")) return Likeness::yes;
    const FirstLine line = FirstLine::of(first);
    return line.if_no_request(starts_ignoring_case(line.rest, " sip:") ||
                              find_ignoring_case(line.rest, " SIP/") != npos);
}

class SipParser final : public FramedParser {
public:
    using FramedParser::FramedParser;

    void feed_datagram(Direction direction, Bytes payload, ParserContext& context) override {
        parse({direction, payload}, context);
    }

private:
    // What is known of the message being gathered, so that its head is read only once.
    struct Progress {
        std::size_t searched = 0;
        Extent extent{};
    };

    Extent measure(Direction direction, Bytes start, ParserContext& context) override {
        Progress& progress = progress_[direction];
        const std::size_t longest = context.options.longest_head;
        if (progress.extent.kind == Extent::Kind::known) {
            if (start.size() > longest && start.size() < progress.extent.wanted &&
                !context.pool.can_meet(Need::huge)) {
                context.tally.hit(Limit::memory);
                progress.extent.wanted = start.size();
            }
            return progress.extent;
        }
        if (start[0] == '\r' || start[0] == '\n') return Extent::of(1);  // A keep-alive.
        const std::size_t head = head_size(as_text(start), progress.searched);
        progress.searched = start.size() - std::min<std::size_t>(start.size(), 2);
        if (head == npos && start.size() <= longest) return {};

        std::uint64_t body = 0;
        for (const std::string_view name : {"l", "content-length"})
            if (const auto length = find_header(as_text(start).substr(0, head), name))
                body = std::min<std::uint64_t>(parse_unsigned(*length).value_or(0), UINT32_MAX);
        const std::uint64_t size = std::min(head, start.size()) + body;
        const std::uint64_t wanted = head > longest ? longest : head + fixed_limit::sip_body;
        if (size > wanted) context.tally.exceed(Limit::message_head);
        return progress.extent = Extent::of(size, wanted);
    }

    void parse(const Pdu& pdu, ParserContext& context) override {
        progress_[pdu.direction] = {};
        const std::string_view text = as_text(pdu.bytes);
        const std::string_view line = text.substr(0, text.find('\n'));
        if (line.find(' ') != npos && find_ignoring_case(line, "SIP/") != npos)
            show_pdu(pdu, Text{text, line, std::min(head_size(text), text.size())}, context);
    }

    EachWay<Progress> progress_{};
};

}  // namespace

extern const Protocol protocol{.name = "sip",
                               .title = "SIP",
                               .summary = "Each message is a transaction, over TCP or UDP.",
                               .runs_over_udp = true,
                               .shows_pdus = true,
                               .fields = fields,
                               .probe = probe,
                               .make_parser = make_parser<SipParser>};

}  // namespace fyke::sip
