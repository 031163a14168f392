#include "engine/detect/jobs.h"

#include <algorithm>

#include "engine/detect/keys.h"

namespace fyke {
namespace {

View view_of(const Section& section, Buffer buffer) noexcept {
    if (buffer == Buffer::data) return section.data;
    if (buffer == Buffer::client_body) return section.client_body;
    return section.fields == nullptr ? View{} : View::whole((*section.fields)[buffer]);
}

// Whether one job can serve both: most bytes on the web are in the middle of a plain body.
bool shows_the_same_bytes(const Section& message, const Section& body) noexcept {
    const std::size_t needed = message.data.fresh + longest_key;
    return message.stage == Stage::message && body.stage == Stage::body &&
           body.reading == message.reading && body.raw_rules == RawRules::anchored &&
           body.data.fresh == message.data.fresh && message.data.bytes.size() >= needed &&
           body.data.bytes.size() >= needed;
}

// Scans [from, to) of `view`, where what lies before `fresh_from` has been scanned already.
inline void add_job(const ScanPlan::Scan& scan, const View& view, std::int64_t from,
                    std::int64_t fresh_from, std::int64_t to, Burst& burst) {
    Job& job = burst.jobs.emplace_back();
    job.group = scan.group;
    job.bytes = view.between(from, to);
    job.starts_buffer = from == 0;
    job.ends_buffer = !view.grows() && to == view.end();
    job.tag = static_cast<std::uint32_t>(burst.sources.size());
    burst.sources.emplace_back(static_cast<std::uint32_t>(burst.plans.size()),
                               static_cast<std::uint32_t>(fresh_from - from), scan.buffer);
}

void add_other_readings(const Section& section, const ScanPlan::Scan& scan, Burst& burst) {
    if (!is_field(scan.buffer)) return;
    for (const Fields* fields = section.fields; (fields = fields->other_reading) != nullptr;) {
        View view = View::whole((*fields)[scan.buffer]);
        if (section.is_preview) view.growth = Growth::open;
        if (view.fresh > 0) add_job(scan, view, 0, 0, view.end(), burst);
    }
}

// A job has a buffer's fresh bytes, and enough before them for any key that ends among them.
void add_jobs(const Section& section, const ScanPlan& plan, Burst& burst) {
    constexpr std::int64_t reach = start_reach;
    constexpr std::int64_t overlap = longest_key - 1;
    for (const ScanPlan::Scan& scan : plan.scans) {
        if (section.fields != nullptr && section.fields->other_reading != nullptr)
            add_other_readings(section, scan, burst);
        View view = view_of(section, scan.buffer);
        if (view.fresh == 0) continue;
        if (section.is_preview) view.growth = Growth::open;
        const std::int64_t fresh_from = view.end() - view.fresh;
        const std::int64_t from = std::max(view.origin, fresh_from - overlap);
        const std::int64_t segment = view.end() - section.segment;
        if (!scan.is_near_start) {
            add_job(scan, view, from, fresh_from, view.end(), burst);
            continue;
        }
        // Fresh bytes of several turns are too rare to tell apart.
        const std::int64_t turn = section.turn_start();
        if (fresh_from < turn + reach)
            add_job(scan, view, from, fresh_from, std::min(turn + reach, view.end()), burst);
        if (section.segment > 0 && segment > turn)
            add_job(scan, view, segment, segment, std::min(segment + reach, view.end()), burst);
    }
    burst.plans.push_back(&plan);
}

}  // namespace

void plan_scans(const Lanes& lanes, Burst& burst) {
    for (Inspection& inspection : burst.inspections) {
        inspection.lane = &inspection.find_lane(lanes, inspection.direction, inspection.service);
        while (burst.plans.size() < inspection.sections_end) {
            const Section& section = burst.sections[burst.plans.size()];
            const bool is_as_packet =
                section.direction == inspection.direction && section.service == inspection.service;
            const Lane& lane =
                is_as_packet ? *inspection.lane
                             : inspection.find_lane(lanes, section.direction, section.service);
            const Section* next =
                burst.plans.size() + 1 < inspection.sections_end ? &section + 1 : nullptr;
            const bool shares = next != nullptr && shows_the_same_bytes(section, *next);
            add_jobs(section, shares ? lane.raw_with_body : lane.plan_for(section), burst);
            if (shares) add_jobs(*next, lane.body_after_raw, burst);
        }
    }
}

}  // namespace fyke
