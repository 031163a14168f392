// SIP (RFC 3261, section 7): a start line, headers and a body.
#include "engine/app/framer.h"
#include "engine/app/headers.h"
#include "engine/app/protocols.h"
#include "engine/base/text.h"

namespace fyke {
namespace {

// Where the blank line after the headers ends, looking from `from` on.
std::size_t head_size(std::string_view text, std::size_t from = 0) noexcept {
    for (std::size_t at = text.find('\n', from); at != npos; at = text.find('\n', at + 1))
        for (const std::string_view blank : {"\n\n", "\n\r\n"})
            if (text.substr(at).starts_with(blank)) return at + blank.size();
    return npos;
}

class SipParser final : public FramedParser {
public:
    using FramedParser::FramedParser;

private:
    // What is known of the message being gathered, so that its head is read only once.
    struct Progress {
        std::size_t searched = 0;
        Extent extent{};
    };

    Extent measure(Direction direction, Bytes start, AppContext& context) override {
        Progress& progress = progress_[direction];
        if (progress.extent.kind == Extent::Kind::known) return progress.extent;
        if (start[0] == '\r' || start[0] == '\n') return Extent::of(1);  // A keep-alive.
        const std::size_t longest = context.options.longest_head;
        const std::size_t head = head_size(as_text(start), progress.searched);
        progress.searched = start.size() - std::min<std::size_t>(start.size(), 2);
        if (head == npos && start.size() <= longest) return {};

        std::uint64_t body = 0;
        for (const std::string_view name : {"l", "content-length"})
            if (const auto length = find_header(as_text(start).substr(0, head), name))
                body = std::min<std::uint64_t>(parse_unsigned(*length).value_or(0), UINT32_MAX);
        const std::uint64_t size = std::min(head, start.size()) + body;
        if (size > longest) context.tally.exceed(Limit::message_head);
        return progress.extent = Extent::of(size, longest);
    }

    void parse(Direction direction, Bytes message, AppContext& context) override {
        progress_[direction] = {};
        parse_sip_message(direction, message, context);
    }

    EachWay<Progress> progress_{};
};

}  // namespace

void parse_sip_message(Direction direction, Bytes message, AppContext& context) {
    const std::string_view text = as_text(message);
    const std::string_view line = text.substr(0, text.find('\n'));
    const std::size_t blank = line.find(' ');
    if (blank == npos || find_ignoring_case(line, "SIP/") == npos) return;

    Fields& fields = show_pdu(direction, message, context);
    if (!starts_ignoring_case(line, "SIP/"))
        fields.set(Buffer::sip_method, line.substr(0, blank));
    else if (const auto status = parse_unsigned(line.substr(blank + 1, 3)))
        fields.set(Fact::sip_status, *status);
    const std::size_t head = std::min(head_size(text), text.size());
    fields.set(Buffer::sip_header, text.substr(0, head).substr(std::min(line.size() + 1, head)));
    fields.set(Buffer::sip_body, text.substr(head));
}

Pooled<Parser> make_sip_parser(Pool& pool) { return make_pooled<SipParser>(pool, pool); }

}  // namespace fyke
