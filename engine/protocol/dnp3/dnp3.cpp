// DNP3 (IEEE 1815). Link frames carry transport segments, which join into application fragments.
#include <memory_resource>

#include "engine/protocol/dnp3/fragment.h"
#include "engine/protocol/dnp3/link.h"
#include "engine/protocol/protocol.h"
#include "engine/protocol/transparent_parser.h"

namespace fyke::dnp3 {
namespace {

const Fragment& fragment_of(const FieldReader& out) { return data_of<Fragment>(out); }

void read_data(FieldReader& out) { out.add(fragment_of(out).bytes); }

void read_function(FieldReader& out) { out.add_number(fragment_of(out).function()); }

void read_indications(FieldReader& out) {
    if (fragment_of(out).is_response()) out.add_number(be16(fragment_of(out).bytes, 2));
}

void read_objects(FieldReader& out) {
    for (Bytes rest = fragment_of(out).objects(); !rest.empty();)
        if (const auto kind = fragment_of(out).take_objects(rest)) out.add_number(*kind);
}

void read_first_object(FieldReader& out) {
    if (const Bytes objects = fragment_of(out).objects(); objects.size() >= 2)
        out.add_number(be16(objects, 0));
}

void read_kind(FieldReader& out) {
    const Fragment& fragment = fragment_of(out);
    out.add(std::string_view(fragment.function() == 130 ? "unsolicited_response"
                             : fragment.is_response()   ? "response"
                                                        : "request"));
}

// As Snort's and Suricata's rules spell them.
constexpr NamedValue functions[] = {{"confirm", 0},
                                    {"read", 1},
                                    {"write", 2},
                                    {"select", 3},
                                    {"operate", 4},
                                    {"direct_operate", 5},
                                    {"direct_operate_nr", 6},
                                    {"immed_freeze", 7},
                                    {"immed_freeze_nr", 8},
                                    {"freeze_clear", 9},
                                    {"freeze_clear_nr", 10},
                                    {"freeze_at_time", 11},
                                    {"freeze_at_time_nr", 12},
                                    {"cold_restart", 13},
                                    {"warm_restart", 14},
                                    {"initialize_data", 15},
                                    {"initialize_appl", 16},
                                    {"start_appl", 17},
                                    {"stop_appl", 18},
                                    {"save_config", 19},
                                    {"enable_unsolicited", 20},
                                    {"disable_unsolicited", 21},
                                    {"assign_class", 22},
                                    {"delay_measure", 23},
                                    {"record_current_time", 24},
                                    {"open_file", 25},
                                    {"close_file", 26},
                                    {"delete_file", 27},
                                    {"get_file_info", 28},
                                    {"authenticate_file", 29},
                                    {"abort_file", 30},
                                    {"activate_config", 31},
                                    {"authenticate_req", 32},
                                    {"authenticate_err", 33},
                                    {"response", 129},
                                    {"unsolicited_response", 130},
                                    {"authenticate_resp", 131}};

constexpr NamedValue indications[] = {
    {"no_func_code_support", 1 << 0}, {"object_unknown", 1 << 1},
    {"parameter_error", 1 << 2},      {"event_buffer_overflow", 1 << 3},
    {"already_executing", 1 << 4},    {"config_corrupt", 1 << 5},
    {"reserved_2", 1 << 6},           {"reserved_1", 1 << 7},
    {"all_stations", 1 << 8},         {"class_1_events", 1 << 9},
    {"class_2_events", 1 << 10},      {"class_3_events", 1 << 11},
    {"need_time", 1 << 12},           {"local_control", 1 << 13},
    {"device_trouble", 1 << 14},      {"device_restart", 1 << 15}};

constexpr FieldSpec fields[] = {
    {.name = "dnp3_func",
     .summary = "The function, by number or name.",
     .example = "dnp3_func:cold_restart;",
     .old_name = "dnp3.func",
     .type = FieldType::number,
     .names = functions,
     .most = UINT8_MAX,
     .read = read_function},
    {.name = "dnp3_data",
     .summary =
         "The fragment, from its control byte on, without link and transport headers or CRCs.",
     .read = read_data},
    {.name = "dnp3.data", .summary = "The same.", .old_name = "dnp3_data", .read = read_data},
    // These have keywords with a syntax of their own.
    {.name = "dnp3_ind", .type = FieldType::flags, .names = indications, .read = read_indications},
    {.name = "dnp3_obj", .type = FieldType::number, .repeats = true, .read = read_objects},
    {.name = "dnp3_obj:first", .type = FieldType::number, .read = read_first_object},
    // These are only logged.
    {.name = "dnp3.type", .eve_key = "type", .read = read_kind},
    {.name = "dnp3.src",
     .type = FieldType::number,
     .eve_key = "src",
     .read = [](FieldReader& out) { out.add_number(fragment_of(out).source); }},
    {.name = "dnp3.dst",
     .type = FieldType::number,
     .eve_key = "dst",
     .read = [](FieldReader& out) { out.add_number(fragment_of(out).destination); }},
    {.name = "dnp3.function_code",
     .type = FieldType::number,
     .eve_key = "application.function_code",
     .read = read_function},
};

// A transport segment's first byte (clause 8).
constexpr std::uint8_t is_final = 0x80, is_first = 0x40, sequence_mask = 0x3F;

// One connection may carry the fragments of many stations.
struct Unfinished {
    std::uint16_t source;
    std::uint16_t destination;
    std::uint8_t next_sequence;
    ByteStore bytes;
};

class Dnp3Parser final : public TransparentParser {
public:
    explicit Dnp3Parser(Pool& pool) noexcept
        : TransparentParser(pool), unfinished_{List(&pool), List(&pool)} {}

    void feed_datagram(Direction direction, Bytes payload, ParserContext& context) override {
        while (!payload.empty())
            parse({direction, take_front(payload, frame_size(payload).value_or(1))}, context);
    }

private:
    using List = std::pmr::vector<Unfinished>;

    // Like a receiver, it passes over bytes until a frame starts.
    Extent measure(Direction /*direction*/, Bytes start, ParserContext& /*context*/) override {
        if (start[0] == 0x05 && start.size() < link_header_size) return {};
        return Extent::of(frame_size(start).value_or(1));
    }

    void parse(const Pdu& pdu, ParserContext& context) override {
        const auto frame = decode_frame(pdu.bytes);
        if (!frame) return context.tally.raise(Anomaly::dnp3_malformed);
        if (frame->size > 0) take_segment(*frame, {pdu.direction, pdu.bytes}, context);
    }

    void take_segment(const LinkFrame& frame, const Pdu& pdu, ParserContext& context) {
        const std::uint8_t header = frame.data()[0];
        List& list = unfinished_[pdu.direction];
        auto fragment = std::ranges::find_if(list, [&](const Unfinished& each) {
            return each.source == frame.source && each.destination == frame.destination;
        });
        if ((header & is_first) != 0) {
            if (fragment != list.end()) list.erase(fragment);
            if (list.size() == fixed_limit::dnp3_unfinished_fragments) {
                context.tally.exceed(Limit::message_head);
                finish(list.begin(), pdu, context);
            }
            fragment = list.insert(list.end(),
                                   {frame.source, frame.destination, 0, ByteStore(context.pool)});
        } else if (fragment == list.end() || fragment->next_sequence != (header & sequence_mask)) {
            return;  // A duplicate, or a segment after one that was lost.
        }
        fragment->next_sequence = (header + 1) & sequence_mask;
        fragment->bytes.append(frame.data().subspan(1));
        const bool is_too_long = fragment->bytes.size() > fixed_limit::dnp3_fragment;
        if (is_too_long) context.tally.exceed(Limit::message_head);
        if (is_too_long || (header & is_final) != 0) finish(fragment, pdu, context);
    }

    // The bytes last while the pool pins freed blocks.
    void finish(List::iterator joined, const Pdu& pdu, ParserContext& context) {
        const Fragment fragment{joined->bytes.bytes(), joined->source, joined->destination};
        if (fragment.has_header())
            show_pdu(pdu, fragment, context);
        else
            context.tally.raise(Anomaly::dnp3_malformed);
        unfinished_[pdu.direction].erase(joined);
    }

    EachWay<List> unfinished_;
};

Likeness probe(const FirstBytes& first) {
    if (first.transport == Transport::tcp) return first.start_with("\x05\x64");
    return frame_size(first.bytes) ? Likeness::yes : Likeness::no;
}

}  // namespace

extern const Protocol protocol{
    .name = "dnp3",
    .title = "DNP3",
    .summary =
        "Each application fragment is a transaction, over TCP on any port, or over UDP on "
        "port 20000. A frame with a wrong CRC is no part of one, and only raw rules see it.",
    .ports = {20000},
    .runs_over_udp = true,
    .fields = fields,
    .probe = probe,
    .make_parser = make_parser<Dnp3Parser>};

}  // namespace fyke::dnp3
