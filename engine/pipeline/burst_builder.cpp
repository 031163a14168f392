#include "engine/pipeline/burst_builder.h"

namespace fyke {
namespace {

std::uint32_t size_of(const auto& items) noexcept {
    return static_cast<std::uint32_t>(items.size());
}

void add_record_options(const RecordOptions& records, ParserOptions& parsing) noexcept {
    for (const Protocol* protocol : protocols()) {
        const ServiceId service = service_of(*protocol);
        parsing.logged[service] = records.describes_alerts || records.services[service] ||
                                  (records.files && protocol->carries_files);
    }
}

}  // namespace

void BurstBuilder::use_rules(const RuleSet& rules) {
    rules_ = &rules;
    ++rules_serial_;
    using enum Stream;
    parser_options_ = {.window = options.limits.window,
                       .tested_events = rules.tested_events(),
                       .longest_head = options.limits.http_head,
                       .most_decompressed = options.limits.decompressed,
                       .previews = options.is_inline && rules.can_drop(),
                       .joins_heads = rules.joins_heads(),
                       .wants_bodies = rules.reads(payload) || rules.reads(file) ||
                                       rules.reads(body) || rules.reads(form),
                       .wants_files = rules.reads(file),
                       .wants_forms = rules.reads(form),
                       .fields_read = rules.fields_read()};
    add_record_options(options.records, parser_options_);
    add_file_options(rules, options, magic_, parser_options_);
}

void BurstBuilder::regroup(Flow& flow) const noexcept {
    flow.grouped_under = rules_serial_;
    flow.grouped_as = flow.app.service();
    for (const Direction way : {Direction::to_server, Direction::to_client})
        flow.groups[way] = &rules_->groups().find(flow.transport, way, flow.grouped_as,
                                                  flow.client.port, flow.server.port);
}

void BurstBuilder::complete(Inspection& inspection) noexcept {
    if (Flow* flow = inspection.flow) {
        inspection.service = flow->app.service();
        inspection.is_unrecognised = flow->app.is_unrecognised(inspection.direction);
        inspection.counters = flow;
        inspection.time = now;
        inspection.group = &group_of(*flow, inspection.direction);
        if (flow->detection && !inspection.packet.payload.empty())
            flow->detection->prefetch_transactions_rules();
    } else {
        inspection.group =
            &inspection.find_group(rules_->groups(), inspection.direction, no_service);
    }
    if (&inspection != burst_->inspections.data()) {
        inspection.first_payload = std::prev(&inspection)->payloads_end;
        inspection.first_update = std::prev(&inspection)->updates_end;
    }
    inspection.payloads_end = size_of(burst_->batch.payloads);
    inspection.updates_end = size_of(burst_->batch.updates);
    inspection.transactions_end = size_of(burst_->transactions);
    inspection.is_overloaded = is_overloaded_;
    inspection.findings = tally.take_findings();
    if (!inspection.is_real) return;
    frame_findings_.events |= inspection.findings.events;
    frame_findings_.limits |= inspection.findings.limits;
}

Payload* BurstBuilder::show_alone(const Inspection& inspection, Bytes bytes) {
    if (bytes.empty() && inspection.packet.transport == Transport::tcp) return nullptr;
    Payload& payload = burst_->batch.payloads.emplace_back(inspection.direction);
    if (inspection.flow != nullptr) payload.service = inspection.flow->app.service();
    payload.data = View::whole(bytes);
    return &payload;
}

void BurstBuilder::refuse(const Packet& packet, Anomaly anomaly) {
    tally.raise(anomaly);
    Inspection& inspection = add(packet);
    inspection.is_refused = true;
    complete(inspection);
}

void BurstBuilder::count_defect(Defect defect, std::size_t bytes) noexcept {
    ++counters.defects[static_cast<std::size_t>(defect)];
    tally.leave_uninspected(bytes);
}

void BurstBuilder::start_frame(const Frame& frame) noexcept {
    frame_number_ = frame.number != 0 ? frame.number : frame_number_ + 1;
    is_overloaded_ = frame.is_overloaded;
    frame_findings_ = {};
}

FrameResult& BurstBuilder::end_frame(const Frame& frame, Verdict verdict) {
    return burst_->frames.emplace_back(frame, frame_number_, true, verdict,
                                       frame_findings_.limits != 0, size_of(burst_->inspections));
}

void BurstBuilder::end_without_frame(Time time) {
    const std::size_t settled = burst_->frames.empty() ? 0 : burst_->frames.back().inspections_end;
    if (burst_->inspections.size() == settled + 1)
        burst_->frames.push_back({.frame = {.time = time},
                                  .number = frame_number_,
                                  .has_frame = false,
                                  .inspections_end = size_of(burst_->inspections)});
}

}  // namespace fyke
