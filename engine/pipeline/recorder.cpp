#include "engine/pipeline/recorder.h"

#include <algorithm>

#include "engine/protocol/describe.h"

namespace fyke {
namespace {

// Of one flow, and while memory is short. Past that, the oldest has its record as it stands.
constexpr std::size_t most_open_transactions = 1024, few_open_transactions = 4;
constexpr std::size_t most_files_in_alert = 16;

// Each alert and file repeats its transaction, which may be thousands of times as long as they are.
// What that takes beyond the usual size comes out of a leaky bucket, which the flow's bytes drain.
constexpr std::size_t usual_transaction = 4 << 10, most_repeated = 1 << 20, repeats_per_byte = 8;

std::optional<IcmpKind> icmp_kind_of(const Packet& packet) noexcept {
    if (packet.transport != Transport::icmp || packet.datagram.size() < 2) return std::nullopt;
    return IcmpKind{packet.datagram[0], packet.datagram[1]};
}

// Flows and rules know no ports but those of TCP and UDP.
std::pair<Endpoint, Endpoint> ends_of(const Packet& packet) noexcept {
    if (packet.protocol != ip_protocol::sctp || packet.is_fragment() || packet.datagram.size() < 4)
        return {packet.source, packet.destination};
    return {{packet.source.address, be16(packet.datagram, 0)},
            {packet.destination.address, be16(packet.datagram, 2)}};
}

bool has_logged_file(const TxUpdate& update) noexcept {
    return update.file && !update.is_replay && (update.reading & stream_readings) == 0 &&
           file_state(*update.file).name && !file_state(*update.file).is_unlogged;
}

TransactionId outermost_id(const TxUpdate& update) noexcept {
    return update.parent != 0 ? update.parent : update.id;
}

// With thousands of flows at once, a flow's log has left the cache by its next packet.
void prefetch_logs(const Burst& burst) noexcept {
    const auto for_each_flow = [&](auto fetch) {
        for (const FrameResult& frame : burst.frames)
            if (frame.flow != nullptr) fetch(*frame.flow);
        for (const Inspection& inspection : burst.inspections)
            if (inspection.flow != nullptr) fetch(*inspection.flow);
    };
    for_each_flow([](const Flow& flow) { prefetch(&flow.log); });
    for_each_flow([](const Flow& flow) { flow.log.prefetch(1); });
}

TransactionId id_of(const OpenTransaction& open) noexcept { return open.transaction.id; }

void see_packet(FlowLog& log, const FrameResult& frame) noexcept {
    log.last_seen = std::max(log.last_seen, frame.frame.time);
    log.last_packet = frame.number;
}

}  // namespace

std::uint64_t flow_id(const Packet& packet, std::uint16_t vlan, Time start) noexcept {
    constexpr std::uint64_t json_safe = (std::uint64_t{1} << 53) - 1;
    const FlowKey key = FlowKey::of(packet.source, packet.destination, packet.protocol, {vlan});
    return hash_words(static_cast<std::uint64_t>(start.time_since_epoch().count()),
                      {key.one.high, key.one.low, key.other.high, key.other.low, key.rest}) &
           json_safe;
}

std::span<const Record> Recorder::record(const Burst& burst, std::span<const Verdict> verdicts,
                                         std::span<const Record> alerts,
                                         std::span<const AlertOrigin> sources) {
    burst_ = &burst;
    records_.clear();
    ends_.clear();
    out_.clear();
    if (has_records_) prefetch_logs(burst);
    auto next_verdict = verdicts.begin();
    std::size_t alert = 0, first = 0;
    for (const FrameResult& frame : burst.frames) {
        const Verdict verdict = frame.has_frame ? *next_verdict++ : Verdict::forward;
        const auto inspections =
            Inspections(burst.inspections).first(frame.inspections_end).subspan(first);
        first = frame.inspections_end;
        if (options_.flows && frame.flow != nullptr && !frame.flow->log.empty()) {
            see_packet(frame.flow->log[0], frame);
            frame.flow->log[0].tcp_flags[frame.direction] |= frame.tcp_flags;
        }
        for (const Inspection& inspection : inspections) follow(inspection, frame, verdict);
        for (; alert < alerts.size() && sources[alert].frame == &frame; ++alert)
            add_alert(alerts[alert], sources[alert], inspections);
        for (const Inspection& inspection : inspections) finish(inspection, frame, verdict);
        if (verdict != Verdict::forward && options_.drops) record_drop(frame, inspections, verdict);
    }
    for (const EndedFlow& ended : burst.recorded_ends) {
        record_transactions(*ended.flow, true);
        if (options_.flows) record_flow(ended);
    }
    for (std::size_t i = 0, start = 0; i < records_.size(); start = ends_[i++])
        records_[i].body = out_.bytes().first(ends_[i]).subspan(start);
    return records_;
}

FlowLog& Recorder::log_of(const Inspection& inspection) {
    Flow& flow = *inspection.flow;
    if (!flow.log.empty()) return flow.log[0];
    FlowLog& log = flow.log.push_back(pool_, {.protocol = inspection.packet.protocol});
    log.id = flow_id(inspection.packet, flow.vlan, flow.start);
    const auto [source, destination] = ends_of(inspection.packet);
    log.ports[inspection.direction] = destination.port;
    log.ports[opposite(inspection.direction)] = source.port;
    return log;
}

// What was parsed of a flow after the packet that blocked it has never reached anyone.
void Recorder::follow(const Inspection& inspection, const FrameResult& frame, Verdict verdict) {
    const auto told = burst_->transactions_of(inspection);
    if (inspection.flow == nullptr) return;
    if (told.empty() && !has_records_ && inspection.flow->log.empty()) return;
    FlowLog& log = log_of(inspection);
    if (inspection.is_real) {
        see_packet(log, frame);
        log.repeated -= std::min(log.repeated, repeats_per_byte * frame.frame.bytes.size());
        log.tcp_flags[inspection.direction] |= inspection.packet.flags;
        if (const auto kind = icmp_kind_of(inspection.packet))
            count_icmp(*kind, inspection, frame.frame, log);
    }
    if (verdict == Verdict::blocked_flow) return;
    for (const Transaction& transaction : told) remember(transaction, log);
}

void Recorder::remember(const Transaction& transaction, FlowLog& log) {
    OpenTransaction* place = std::ranges::upper_bound(log.open, transaction.id, {}, id_of);
    const bool is_known = place != log.open.begin() && id_of(place[-1]) == transaction.id &&
                          !place[-1].transaction.is_complete;
    if (transaction.is_bare()) {
        if (is_known) place[-1].transaction.is_complete = true;
        return;
    }
    if (is_known) {
        --place;
    } else if (transaction.id <= log.last_cut) {
        if (transaction.is_complete) tally_.count(Limit::record_memory);
        return;
    } else {
        const auto before = place - log.open.begin();
        log.open.push_back(pool_, {{.index = log.transactions++}});
        place = log.open.begin() + before;
        std::rotate(place, &log.open.back(), log.open.end());
    }
    if (log.first_service == no_service) log.first_service = transaction.service;
    const std::uint32_t index = place->transaction.index;
    *place = {transaction, log.last_seen, log.last_packet};
    place->transaction.index = index;
    place->transaction.first_service = log.first_service;
}

// Without an update, the first that the packet has added to, or else the only one that is open.
const Transaction* Recorder::transaction_of(const Inspection& inspection,
                                            const TxUpdate* update) const {
    if (inspection.flow == nullptr || inspection.flow->log.empty()) return nullptr;
    const auto& open = inspection.flow->log[0].open;
    const auto with_id = [&](TransactionId id) -> const Transaction* {
        const OpenTransaction* found = std::ranges::lower_bound(open, id, {}, id_of);
        return found != open.end() && id_of(*found) == id ? &found->transaction : nullptr;
    };
    if (const Transaction* same = update != nullptr ? with_id(outermost_id(*update)) : nullptr)
        return same;
    if (update != nullptr && (update->file || !protocol_of(update->service).logs_apart))
        return nullptr;
    for (const Transaction& told : burst_->transactions_of(inspection))
        if (!told.is_bare()) return with_id(told.id);
    return open.size() == 1 ? &open[0].transaction : nullptr;
}

void Recorder::describe_again(const Transaction& transaction, const Inspection& inspection) {
    if (inspection.flow == nullptr) return describe(transaction, out_);
    std::size_t& repeated = log_of(inspection).repeated;
    lacks_transaction_ = repeated > most_repeated;
    if (lacks_transaction_) return;
    const std::size_t usual_end = out_.bytes().size() + usual_transaction;
    describe(transaction, out_);
    repeated += std::max(out_.bytes().size(), usual_end) - usual_end;
}

void Recorder::describe_context(const Inspection& inspection, const TxUpdate* update) {
    const Transaction* known = transaction_of(inspection, update);
    if (known == nullptr && update == nullptr) return;
    Transaction transaction = known != nullptr ? *known : Transaction::of(*update);
    if (known != nullptr) out_.number("tx_id", known->index);
    if (update != nullptr && update->is_body && update->direction == Direction::to_client &&
        !transaction.is_complete)
        transaction.body_size = update->data.end();
    describe_again(transaction, inspection);
}

void Recorder::add_alert(const Record& alert, const AlertOrigin& source, Inspections inspections) {
    const Inspection& inspection = *source.inspection;
    if (inspection.flow != nullptr && options_.flows) log_of(inspection).has_alerted = true;
    if (options_.describes_alerts) {
        const Direction direction = alert.to_server ? Direction::to_server : Direction::to_client;
        const TxUpdate* update = burst_->update_seen(inspection, source.update, direction);
        if (const auto [source, destination] = ends_of(inspection.packet);
            source != inspection.packet.source) {
            out_.number("src_port", source.port);
            out_.number("dest_port", destination.port);
        }
        describe_tunnel(inspection, inspections);
        describe_context(inspection, update);
        out_.array("files", [&] {
            std::size_t count = 0;
            for (const TxUpdate& each : burst_->batch.updates_of(inspection))
                if (update != nullptr && has_logged_file(each) && each.direction == direction &&
                    (source.update != nullptr && has_logged_file(*update)
                         ? &each == update
                         : outermost_id(each) == outermost_id(*update)) &&
                    ++count <= most_files_in_alert)
                    out_.object({}, [&] { describe_file(each, false, out_); });
        });
    }
    add(alert);
}

void Recorder::finish(const Inspection& inspection, const FrameResult& frame, Verdict verdict) {
    if ((inspection.findings.events & options_.anomalies) != 0) record_anomalies(inspection, frame);
    Flow* flow = inspection.flow;
    if (flow == nullptr) return;
    const bool is_cut_off = verdict != Verdict::forward && flow->is_blocked;
    if (options_.files && verdict != Verdict::blocked_flow) record_files(inspection, is_cut_off);
    if (is_cut_off || inspection.ends_flow || !burst_->transactions_of(inspection).empty())
        record_transactions(*flow, is_cut_off || inspection.ends_flow);
}

void Recorder::record_transactions(Flow& flow, bool even_open) {
    if (flow.log.empty()) return;
    auto& open = flow.log[0].open;
    auto still_open = static_cast<std::size_t>(std::ranges::count_if(
        open, [](const OpenTransaction& each) { return !each.transaction.is_complete; }));
    const std::size_t most = even_open                     ? 0
                             : pool_.can_meet(Need::large) ? most_open_transactions
                                                           : few_open_transactions;
    for (auto& [transaction, time, packet_number] : open) {
        if (!transaction.is_complete && still_open <= most) continue;
        if (options_.services[transaction.service]) describe(transaction, out_);
        if (!std::exchange(transaction.is_complete, true)) {
            --still_open;
            if (!even_open) flow.log[0].last_cut = std::max(flow.log[0].last_cut, transaction.id);
        }
        if (!out_.has_items()) continue;
        out_.number("tx_id", transaction.index);
        Record& record =
            add(protocol_of(transaction.service).eve_object(), flow, transaction.direction);
        record.time = time;
        record.packet_number = packet_number;
    }
    open.erase_if([](const OpenTransaction& each) { return each.transaction.is_complete; });
    if (open.empty()) open.release();
}

void Recorder::record_files(const Inspection& inspection, bool is_cut_off) {
    for (const TxUpdate& update : burst_->batch.updates_of(inspection)) {
        if (!has_logged_file(update)) continue;
        if (file_state(*update.file).stage == FileState::Stage::open && !is_cut_off) continue;
        const Transaction* carrier = transaction_of(inspection, &update);
        out_.text("app_proto", protocol_of(update.service).eve_service());
        out_.object("fileinfo", [&] {
            describe_file(update, is_cut_off, out_);
            if (carrier != nullptr) out_.number("tx_id", carrier->index);
        });
        describe_again(carrier != nullptr ? *carrier : Transaction::of(update), inspection);
        add("fileinfo", *inspection.flow, update.direction);
    }
}

Record& Recorder::add(Record record) {
    if (std::exchange(lacks_transaction_, false))
        out_.object("fyke", [&] { out_.boolean("truncated", true); });
    ends_.push_back(out_.end_record());
    return records_.emplace_back(std::move(record));
}

// As of the flow's latest packet.
Record& Recorder::add(std::string_view type, const Flow& flow, Direction direction) {
    const FlowLog& log = flow.log[0];
    const EachWay<Endpoint> receivers{{flow.server.address, log.ports.to_server},
                                      {flow.client.address, log.ports.to_client}};
    return add({.type = type,
                .time = log.last_seen,
                .flow = {log.id},
                .packet_number = log.last_packet,
                .transport = flow.transport,
                .protocol = log.protocol,
                .source = receivers[opposite(direction)],
                .destination = receivers[direction],
                .vlan = flow.vlan,
                .to_server = direction == Direction::to_server,
                .is_v6 = flow.is_v6});
}

Record& Recorder::add(std::string_view type, const Packet& packet, const Flow* flow,
                      const FrameResult& frame) {
    // A packet may be too malformed to have addresses.
    if (packet.source.address == Address{} && packet.header.empty())
        return add({.type = type, .time = frame.frame.time, .packet_number = frame.number});
    const auto [source, destination] = ends_of(packet);
    return add({.type = type,
                .time = frame.frame.time,
                .flow = {flow != nullptr ? flow_id(packet, flow->vlan, flow->start)
                                         : flow_id(packet, packet.vlan, frame.frame.time)},
                .packet_number = frame.number,
                .transport = packet.transport,
                .protocol = packet.protocol,
                .icmp = icmp_kind_of(packet),
                .source = source,
                .destination = destination,
                .vlan = packet.vlan,
                .is_v6 = packet.is_v6});
}

}  // namespace fyke
