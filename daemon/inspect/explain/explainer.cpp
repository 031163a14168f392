#include "daemon/inspect/explain/explainer.h"

#include <fmt/core.h>

#include <algorithm>

#include "daemon/inspect/view/terminal.h"

namespace fyke {
namespace {

constexpr std::size_t as_close_as_an_alert = SIZE_MAX, as_close_as_a_match = SIZE_MAX - 1;

std::string flow_words(const Trial& trial) {
    const Inspection& inspection = *trial.inspection;
    const Direction way = trial.subject ? trial.subject.direction() : inspection.direction;
    const auto end = [&](const Endpoint& point) {
        return to_string(point.address, inspection.packet.is_v6) +
               (inspection.packet.transport >= Transport::tcp ? fmt::format(":{}", point.port)
                                                              : "");
    };
    return fmt::format("{} -> {}", end(inspection.sender(way)), end(inspection.receiver(way)));
}

std::string_view subject_words(Subject subject) {
    if (!subject) return "its headers";
    if (subject.payload != nullptr)
        return subject.payload->is_stream ? "its TCP message" : "its payload";
    if (subject.update->phase == Phase::head) return "the parsed head";
    if (subject.update->phase == Phase::trailer) return "the trailer";
    return subject.update->is_body ? "the body" : "a decoded file";
}

Cause first_failure(const std::vector<Finding>& findings, bool is_excused) {
    const auto failed = std::ranges::find(findings, Finding::State::failed, &Finding::state);
    if (failed == findings.end() && is_excused)
        return {"passed", "each option holds, but a pass rule has excused this message"};
    if (failed == findings.end())
        return {"repeat",
                "each option holds, but the pipeline had inspected these bytes already, or a limit "
                "cut it short"};
    return {failed->cause.name, fmt::format("{} fails: {}", failed->option, failed->cause.words)};
}

std::string names_of(const std::vector<Count>& counts) {
    std::string names;
    for (const auto& [name, count] : counts)
        if (count > 0) names += fmt::format("{}{} {}", names.empty() ? "" : ", ", name, count);
    return names;
}

}  // namespace

Explainer::Explainer(const RuleSet& rules, RuleId rule, std::string_view text, const Limits& limits,
                     std::size_t most)
    : rules_(rules),
      rule_(rule),
      program_(rules.program(rule)),
      examiner_(rules, program_, conditions_of(program_.rule, text), limits),
      most_(most) {}

void Explainer::inspected(const Burst& burst, const FrameResult& frame,
                          std::span<const Inspection> inspections, std::span<const Match> matches,
                          bool is_blocked) {
    keep_matches();
    if (frame.verdict == Verdict::bad_checksum) bad_checksums_.add(frame.number);
    if (frame.hit_limit) limited_.add(frame.number);
    if (is_blocked) return blocked_.add(frame.number);
    note_excused(matches);
    for (const Match& match : matches) {
        if (match.rule != rule_) continue;
        ++matches_;
        Attempt attempt =
            attempt_of(examiner_.try_on(inspection_of(match), match.seen), frame, true);
        attempt.closeness = as_close_as_a_match;
        attempt.outcome = fate_unless_it_acts(match, matches);
        matched_.emplace_back(match, std::move(attempt));
    }
    // Once there is a match to show, misses explain nothing.
    if (matches_ == 0)
        for (const Inspection& inspection : inspections) consider_miss(burst, frame, inspection);
    for (const Inspection& inspection : inspections)
        for (const TxUpdate& update : burst.batch.updates_of(inspection))
            if (update.ends && update.parent == 0) excused_.erase(key_of(inspection, update));
}

Explainer::MessageKey Explainer::key_of(const Inspection& inspection, const TxUpdate& update) {
    return {inspection.flow, inspection.flow->start, update.parent != 0 ? update.parent : update.id,
            update.direction};
}

void Explainer::note_excused(std::span<const Match> matches) {
    for (const Match& match : matches) {
        const Program& program = rules_.program(match.rule);
        if (program.rule.signature.action == Action::pass && program.rule.acts &&
            !program.is_raw() && match.seen.update != nullptr)
            excused_.insert(key_of(inspection_of(match), *match.seen.update));
    }
}

void Explainer::acted(const Match& match, std::optional<Filter> withheld_by) {
    for (auto& [known, attempt] : matched_) {
        if (known.rule != match.rule || known.update != match.update) continue;
        if (withheld_by == Filter::suppression) {
            attempt.outcome = {"suppressed",
                               "it matches, but its alerts are suppressed for this address"};
        } else if (withheld_by == Filter::event_filter) {
            attempt.outcome = {
                "threshold", "it matches, but its threshold or event_filter holds the alert back"};
        } else {
            attempt.outcome = {"fired", "it matches, and alerts"};
            attempt.closeness = as_close_as_an_alert;
            ++alerts_;
        }
    }
}

Cause Explainer::fate_unless_it_acts(const Match& match, std::span<const Match> matches) const {
    const Rule& rule = program_.rule;
    if (!rule.acts) return {"noalert", "it matches, but only changes flowbits"};
    if (!match.acts)
        return {"detection_filter",
                fmt::format(
                    "it matches, but its detection_filter needs more than {} matches in {} seconds",
                    rule.detection_filter->count, rule.detection_filter->period.count())};
    if (rule.signature.action == Action::pass) return {"passed", "it matches, but is a pass rule"};
    std::string sids;
    for (const Match& other : matches) {
        const Signature& signature = rules_.program(other.rule).rule.signature;
        if (other.acts && signature.action == Action::pass)
            sids += fmt::format("{}{}", sids.empty() ? "" : ", ", signature.sid);
    }
    return {"passed", fmt::format("it matches, but so does a pass rule: sid {}", sids)};
}

void Explainer::consider_miss(const Burst& burst, const FrameResult& frame,
                              const Inspection& inspection) {
    std::optional<Trial> best;
    const auto try_on = [&](Subject subject) {
        if (!program_.reads_payload() || (inspection.headers_only && !program_.tests_fragments))
            return;
        Trial trial = examiner_.try_on(inspection, subject);
        if (!best || trial.closeness > best->closeness) best = std::move(trial);
    };
    for (const Payload& payload : burst.batch.payloads_of(inspection))
        if (program_.is_raw()) try_on({.payload = &payload});
    for (const TxUpdate& update : burst.batch.updates_of(inspection))
        if (!update.is_preview && !update.is_blank && is_tried(program_, UpdateKind::of(update)))
            try_on({.update = &update});
    if (!best && inspection.is_real) best = examiner_.try_on(inspection, {});
    if (best && (closest_.size() < most_ || best->closeness > closest_.back().closeness))
        keep(attempt_of(*best, frame, false));
}

Attempt Explainer::attempt_of(const Trial& trial, const FrameResult& frame,
                              bool has_matched) const {
    Attempt attempt{frame.number, flow_words(trial), subject_words(trial.subject), trial.closeness,
                    examiner_.findings(trial, has_matched)};
    const TxUpdate* update = trial.subject.update;
    const bool is_excused =
        update != nullptr && excused_.contains(key_of(*trial.inspection, *update));
    attempt.outcome = first_failure(attempt.findings, is_excused);
    return attempt;
}

// Of those that go the same way and end the same way, one is enough.
void Explainer::keep(Attempt attempt) {
    const auto twin = std::ranges::find_if(closest_, [&](const Attempt& other) {
        return other.flow == attempt.flow && other.outcome.name == attempt.outcome.name;
    });
    if (twin != closest_.end() && twin->closeness >= attempt.closeness) return;
    if (twin != closest_.end()) closest_.erase(twin);
    closest_.insert(
        std::ranges::upper_bound(closest_, attempt.closeness, std::greater{}, &Attempt::closeness),
        std::move(attempt));
    if (closest_.size() > most_) closest_.pop_back();
}

void Explainer::keep_matches() {
    for (auto& [match, attempt] : matched_) keep(std::move(attempt));
    matched_.clear();
}

std::string Explainer::Sighting::words() const {
    return fmt::format("{}, from packet {}", counted(count, "packet"), first);
}

std::vector<Cause> Explainer::notes(const Counters& counters, std::uint64_t filtered) const {
    std::vector<Cause> all;
    if (bad_checksums_.count > 0)
        all.push_back(
            {"bad_checksum", fmt::format("Not inspected, for a bad checksum under -k all: {}",
                                         bad_checksums_.words())});
    if (counters.limit_total() > 0)
        all.push_back(
            {"limit", fmt::format("Limits were hit ({}){}", names_of(limit_hits(counters)),
                                  limited_.count > 0 ? ": " + limited_.words() : "")});
    if (blocked_.count > 0)
        all.push_back(
            {"blocked", "Not inspected, since a rule had blocked their flow: " + blocked_.words()});
    if (const std::string kinds = names_of(defects_by_kind(counters)); !kinds.empty())
        all.push_back({"malformed", fmt::format("Some packets could not be decoded ({})", kinds)});
    if (filtered > 0)
        all.push_back(
            {"filtered", "Not inspected, for --bpf or --bypass: " + counted(filtered, "packet")});
    return all;
}

Explanation Explainer::finish(const Counters& counters, std::uint64_t filtered) {
    keep_matches();
    const Signature& rule = program_.rule.signature;
    Explanation explanation{rule.gid, rule.sid, rule.message,
                            fmt::format("{}:{}", rule.location.file, rule.location.line), alerts_};
    if (matches_ == 0) explanation.notes = notes(counters, filtered);
    // A packet that fails more than the closest only distracts.
    std::erase_if(closest_,
                  [best = closest_.empty() ? 0 : closest_[0].closeness](const Attempt& attempt) {
                      return best - attempt.closeness > Trial::tie;
                  });
    if (closest_.empty())
        explanation.cause = explanation.notes.empty()
                                ? Cause{"no_packets", "The capture has no IP packet"}
                                : Cause{explanation.notes[0].name, "No packet was inspected"};
    else
        explanation.cause = {
            closest_[0].outcome.name,
            fmt::format("On packet {}{} {}", closest_[0].packet,
                        matches_ == 0 ? ", the closest," : "", closest_[0].outcome.words)};
    explanation.closest = std::move(closest_);
    return explanation;
}

}  // namespace fyke
