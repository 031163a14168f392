// A call and its answer, as the `smb` object of a record has them.
#include <fmt/core.h>

#include "engine/protocol/dcerpc/dcerpc.h"
#include "engine/protocol/dcerpc/pdu.h"
#include "engine/protocol/describe.h"
#include "engine/protocol/text/hex_digest.h"

namespace fyke::dcerpc {
namespace {

constexpr NamedValue pdu_types[] = {
    {"REQUEST", 0},  {"RESPONSE", 2},  {"FAULT", 3},          {"BIND", 11},
    {"BINDACK", 12}, {"BINDNAK", 13},  {"ALTER_CONTEXT", 14}, {"ALTER_CONTEXT_RESP", 15},
    {"AUTH3", 16},   {"SHUTDOWN", 17}, {"CO_CANCEL", 18},     {"ORPHANED", 19}};

// Of its first fragment.
void describe_stub(std::string_view key, Bytes pdu, RecordWriter& out) {
    out.object(key, [&] {
        if ((pdu[3] & last_fragment) != 0) out.number("frag_cnt", 1);
        out.count("stub_data_size",
                  std::max<std::size_t>(ordered(pdu).u16(8), call_header_size) - call_header_size);
    });
}

// C706, section 12.6.4.4: after a port's name comes a result for each context that was offered.
Bytes results_in(Bytes answer) noexcept {
    constexpr std::uint8_t bind_ack = 12, alter_context_answer = 15;
    if (answer.size() < 26 || (answer[2] != bind_ack && answer[2] != alter_context_answer))
        return {};
    take_front(answer, (26U + ordered(answer).u16(24) + 3) / 4 * 4 + 4);
    return answer;
}

// All that the bind offers, with the answer's results; or only the one with this id.
void describe_interfaces(Bytes bind, Bytes answer, std::optional<std::uint16_t> wanted,
                         RecordWriter& out) {
    constexpr std::size_t result_size = 24;
    Bytes results = results_in(answer);
    for_each_context(bind, [&](std::uint16_t id, Bytes sent, std::uint32_t version) {
        const Bytes result = take_front(results, result_size);
        if (wanted && id != wanted) return true;
        std::array<std::uint8_t, 16> uuid;
        for (std::size_t i = 0; i < uuid.size(); ++i)
            uuid[i] = sent[place_in_uuid(i, ordered(bind).little_endian)];
        out.object({}, [&] {
            out.text("uuid", uuid_text(uuid));
            out.text("version", fmt::format("{}.{}", version & 0xFFFF, version >> 16));
            if (result.size() < 4) return;
            const Ordered numbers{result, ordered(answer).little_endian};
            out.number("ack_result", numbers.u16(0));
            out.number("ack_reason", numbers.u16(2));
        });
        return true;
    });
}

}  // namespace

void describe_call(Bytes asked, Bytes answer, Bytes bind, RecordWriter& out) {
    if (asked.size() < common_header_size) return;
    describe_named("request", asked[2], pdu_types, out);
    answer.empty() ? out.text("response", "UNREPLIED")
                   : describe_named("response", answer[2], pdu_types, out);
    if (is_bind(asked)) {
        out.array("interfaces", [&] { describe_interfaces(asked, answer, std::nullopt, out); });
    } else if (asked[2] == request && asked.size() >= call_header_size) {
        out.number("opnum", ordered(asked).u16(22));
        describe_stub("req", asked, out);
        out.array("interfaces",
                  [&] { describe_interfaces(bind, {}, ordered(asked).u16(20), out); });
    }
    if (answer.size() >= common_header_size && answer[2] == response)
        describe_stub("res", answer, out);
    out.number("call_id", ordered(asked).u32(12));
}

}  // namespace fyke::dcerpc
