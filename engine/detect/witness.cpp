#include "engine/detect/witness.h"

#include <ranges>

#include "engine/app/headers.h"
#include "engine/detect/trace.h"

namespace fyke {
namespace {

constexpr std::size_t longest_http_field = 2048;

void copy_packet(const Frame& frame, const Packet& packet, Evidence& evidence) {
    auto& store = evidence.store;
    store.reserve(frame.bytes.size() + packet.header.size() + packet.datagram.size());
    const auto copy = [&](Bytes bytes) {
        store.insert(store.end(), bytes.begin(), bytes.end());
        return Bytes(store).last(bytes.size());
    };
    evidence.frame = frame;
    evidence.frame.bytes = copy(frame.bytes);
    evidence.packet = packet;
    evidence.packet.header = copy(packet.header);
    evidence.packet.datagram = copy(packet.datagram);
    const auto payload_at =
        static_cast<std::size_t>(packet.payload.data() - packet.datagram.data());
    evidence.packet.payload = packet.payload.empty() ? Bytes{}
                                                     : evidence.packet.datagram.subspan(
                                                           payload_at, packet.payload.size());
}

HttpContext http_context(const Section& section) {
    const auto clip = [](std::string_view text) {
        return std::string(text.substr(0, longest_http_field));
    };
    HttpContext http;
    if (section.fields != nullptr)
        http.status = clip(as_text((*section.fields)[Buffer::status_code]));
    if (section.request == nullptr) return http;
    const Fields& request = *section.request;
    const auto header = [&](std::string_view name) {
        return clip(find_header(as_text(request[Buffer::raw_header]), name).value_or(""));
    };
    http.method = clip(as_text(request[Buffer::method]));
    http.uri = clip(as_text(request[Buffer::raw_uri]));
    http.version = clip(as_text(request[Buffer::version]));
    http.host = header("Host");
    http.user_agent = header("User-Agent");
    http.referer = header("Referer");
    http.forwarded_for = header("X-Forwarded-For");
    return http;
}

// A raw rule matches on no parsed section, so it takes the first that its packet made.
const Section* parsed_section(const Burst& burst, const Match& match) {
    if (match.seen != nullptr && match.seen->fields != nullptr) return match.seen;
    for (const Section& section : burst.sections_of(*match.inspection))
        if (section.fields != nullptr && section.direction == match.direction) return &section;
    return nullptr;
}

}  // namespace

Witness::Witness(const RuleSet& rules, const PipelineOptions& options)
    : rules_(rules), level_(options.evidence), evaluator_(options.limits, {}, uncounted_) {}

std::shared_ptr<const Evidence> Witness::gather(const Burst& burst, const Case& item,
                                                const Match& match) {
    const Inspection& inspection = *match.inspection;
    const auto evidence = std::make_shared<Evidence>();
    copy_packet(inspection.is_real ? item.frame : Frame{}, inspection.packet, *evidence);
    evidence->is_of_stream =
        inspection.packet.transport == Transport::tcp &&
        (inspection.joined_stream || (match.seen != nullptr && match.seen->stage != Stage::packet));
    evidence->service = match.seen != nullptr ? match.seen->service : inspection.service;
    if (const Section* parsed = parsed_section(burst, match);
        parsed != nullptr && parsed->service == Service::http)
        evidence->http = http_context(*parsed);
    if (level_ == EvidenceLevel::matches && match.seen != nullptr)
        evidence->excerpts = excerpts_of(match);
    return evidence;
}

// The packet's own bytes go first, since the message may hold an older match too.
std::vector<Excerpt> Witness::excerpts_of(const Match& match) {
    const Program& program = rules_.program(match.rule);
    const Section& section = *match.seen;
    View message = section.data;
    if (message.grows()) message.growth = Growth::provisional;
    const auto excerpts_in = [&](const View& data, bool joins_head = false) {
        Trace trace;
        const Scene scene{.section = section,
                          .packet = match.inspection->packet,
                          .data = data,
                          .joins_head = joins_head};
        return evaluator_.trace(program, scene, trace) ? std::optional(trace.excerpts(program.rule))
                                                       : std::nullopt;
    };
    if (section.segment > 0)
        if (auto found = excerpts_in(View::whole(message.bytes.last(section.segment))))
            return *found;
    // Each try may search the whole window, so only the latest turns get one.
    constexpr std::size_t most_turns = 64;
    for (const std::int64_t turn :
         section.turns | std::views::reverse | std::views::take(most_turns))
        if (auto found = excerpts_in(message.from(turn))) return *found;
    if (auto found = excerpts_in(message)) return *found;
    if (program.joins_head)
        if (auto found = excerpts_in(message, true)) return *found;
    return {};
}

}  // namespace fyke
