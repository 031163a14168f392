#include "engine/app/application.h"

#include "engine/app/headers.h"
#include "engine/app/identify.h"
#include "engine/app/protocols.h"
#include "engine/base/text.h"

namespace fyke {
namespace {

constexpr std::size_t most_blanks_held = 64;

Pooled<Parser> make_parser(Service service, Pool& pool) {
    switch (service) {
        case Service::dcerpc: return make_dcerpc_parser(pool);
        case Service::dns: return make_dns_parser(pool);
        case Service::ftp: return make_ftp_parser(pool);
        case Service::ftp_data: return make_ftp_data_parser(pool);
        case Service::http: return make_http_parser(pool);
        case Service::imap: return make_imap_parser(pool);
        case Service::modbus: return make_modbus_parser(pool);
        case Service::pop3: return make_pop3_parser(pool);
        case Service::sip: return make_sip_parser(pool);
        case Service::smb: return make_smb_parser(pool);
        case Service::smtp: return make_smtp_parser(pool);
        case Service::ssh: return make_ssh_parser(pool);
        case Service::tls: return make_tls_parser(pool);
        default: return {};
    }
}

// Marks the sections that `work` adds with their service.
void as_service(Service service, AppContext& context, auto work) {
    const std::size_t first = context.sections.size();
    work();
    for (Section& section : std::span(context.sections).subspan(first)) section.service = service;
}

}  // namespace

void Application::feed(Direction direction, Bytes bytes, AppContext& context) {
    if (settled_)
        parse(direction, bytes, context);
    else if (!hopeless_[direction])
        identify(direction, bytes, context);
}

void Application::identify(Direction direction, Bytes bytes, AppContext& context) {
    const bool was_empty = !held_ || (*held_)[direction].empty();
    if (!was_empty) (*held_)[direction].append(bytes);
    const Bytes start = was_empty ? bytes : (*held_)[direction].bytes();
    const auto service = identify_stream(direction, start);
    if (!service) {
        if (!held_)
            held_ = make_pooled<EachWay<ByteStore>>(
                context.pool, EachWay<ByteStore>{ByteStore(context.pool), ByteStore(context.pool)});
        ByteStore& held = (*held_)[direction];
        if (was_empty) held.append(bytes);
        // Blank lines may go on for ever, and one is as good as many.
        const std::size_t blanks = find_other(as_text(held.bytes()), leading_blanks);
        if (blanks > most_blanks_held) held.drop_front(blanks - most_blanks_held);
        return;
    }
    if (held_) (*held_)[direction].clear();
    hopeless_[direction] = *service == Service::unknown;
    if (hopeless_[direction]) return;

    service_ = *service;
    settled_ = true;
    const Bytes earlier = held_ ? (*held_)[opposite(direction)].bytes() : Bytes{};
    held_.reset();
    if (!earlier.empty()) parse(opposite(direction), earlier, context);
    feed(direction, start, context);
}

void Application::parse(Direction direction, Bytes bytes, AppContext& context) {
    if (!parser_) parser_ = make_parser(service_, context.pool);
    if (!parser_) return;
    as_service(service_, context, [&] { bytes = parser_->feed(direction, bytes, context); });
    if (!parser_->has_handed_over()) return;
    forget();
    if (!bytes.empty()) identify(direction, bytes, context);
}

void Application::forget() noexcept {
    parser_.reset();
    settled_ = is_resting_ = false;
    hopeless_ = {};
}

void Application::pause(Direction direction, AppContext& context) {
    if (!parser_) return;
    as_service(service_, context, [&] { parser_->pause(direction, context); });
    is_resting_ = parser_->is_idle();
    if (is_resting_) parser_.reset();
}

void Application::gap(Direction direction, std::int64_t count, AppContext& context) {
    if (held_) (*held_)[direction].clear();
    hopeless_[direction] = false;
    if (!parser_ && settled_) parser_ = make_parser(service_, context.pool);
    if (parser_) as_service(service_, context, [&] { parser_->gap(direction, count, context); });
}

void Application::close(Direction direction, AppContext& context) {
    if (held_) (*held_)[direction].clear();
    if (parser_) as_service(service_, context, [&] { parser_->close(direction, context); });
}

void Application::feed_datagram(Direction direction, Bytes payload, AppContext& context) {
    if (service_ == Service::unknown) service_ = identify_datagram(payload);
    const std::size_t shown = context.sections.size();
    as_service(service_, context, [&] {
        if (service_ == Service::sip) parse_sip_message(direction, payload, context);
        if (service_ == Service::dcerpc) parse_dcerpc_datagram(direction, payload, context);
    });
    // Raw rules see the datagram itself.
    if (context.sections.size() > shown) context.sections.back().raw_rules = RawRules::none;
}

}  // namespace fyke
