// Detecting in a raw TCP stream. A rule counts its offsets from the start of a turn, and a match
// that has begun goes on when the other side has spoken. So a rule has an evaluation for each turn.
#include <algorithm>

#include "engine/detect/detector.h"
#include "engine/detect/header_tests.h"

namespace fyke {
namespace {

// An evaluation that is tied to its start soon ends. Of those that are not, the oldest covers the
// rest.
constexpr std::int64_t recent_bytes = 64;
constexpr std::size_t most_old = 4;

}  // namespace

void Detector::try_on_message(const Lead& lead, const Section& section) {
    const Program& program = rules_.program(lead.rule);
    const Packet& packet = inspection_->packet;
    const std::int64_t turn = section.turn_start();
    const std::int64_t end = section.data.end();
    const bool bits_hold = flowbits_hold(program);
    const bool tries_segment =
        lead.is_hit && bits_hold && section.segment > 0 && program.rule.in_stream != true &&
        (program.segment_only ||
         (program.sees_edges && section.segment < end - turn && !inspection_->continues_pdu));
    const bool segment_matches =
        tries_segment && packet_tests_hold(program.rule, *inspection_) &&
        evaluator_.matches(
            program, {section, packet, View::whole(section.data.bytes.last(section.segment))});
    if (segment_matches) fire(lead.rule, section.direction, Match::raw);
    if (program.segment_only) return;

    Candidate& candidate = candidate_of(lead, section);
    // A new key after a match may be a new match.
    if (lead.is_hit && candidate.has_fired && program.can_recur && !candidate.is_alive() &&
        candidate.start == turn)
        candidate.progress.starts_over = true;
    if (lead.is_hit && (candidate.is_alive() || candidate.start < turn))
        candidate.expires = end + window_;
    const bool message_matches =
        !segment_matches && bits_hold && advance_turns(candidate, lead, section);
    if (!segment_matches && !message_matches) return;

    settle(candidate, turn, end);
    candidate.has_fired = true;
    ++candidate.unclaimed;
    const bool is_known = section.segment == 0 &&
                          memory().watches[section.direction].fired_early.erase(lead.rule) > 0;
    if (!message_matches || !packet_tests_hold(program.rule, *inspection_)) return;
    if (!is_known) return fire(lead.rule, section.direction, Match::raw);
    // This may be another match than the early one, and must then be dropped too.
    if (inspection_->flow->has_drops && program.rule.signature.action == Action::drop)
        add_match({lead.rule, inspection_, section.direction, Match::raw, program.rule.acts,
                   &section, false});
}

// Nothing before `end`, which lies in the turn that starts at `turn`, is to match again.
void Detector::settle(Candidate& candidate, std::int64_t turn, std::int64_t end) const noexcept {
    candidate.has_untried_key = false;
    candidate.floor = end;
    candidate.expires = end + window_;
    candidate.start = turn;
    candidate.progress = {.starts_over = false};
    candidate.earlier.release();
}

bool Detector::advance_turns(Candidate& candidate, const Lead& lead, const Section& section) {
    const Program& program = rules_.program(lead.rule);
    const auto advance_from = [&](std::int64_t start, Progress& progress) {
        const Scene scene{section,
                          inspection_->packet,
                          section.data.from(start),
                          {},
                          std::max<std::int64_t>(candidate.floor - start, 0),
                          lead.key};
        return progress.is_alive() && evaluator_.advance(program, scene, progress, pool_);
    };
    candidate.has_untried_key = false;
    auto& earlier = candidate.earlier;
    for (Evaluation& each : earlier)
        if (advance_from(each.start, each.progress)) return true;
    earlier.erase_if([](const Evaluation& each) { return !each.progress.is_alive(); });
    if (advance_from(candidate.start, candidate.progress)) return true;

    // A turn is worth an evaluation only once the key has been seen in it, or after it.
    if (lead.key == KeyNews::none) return false;
    for (auto turn = std::ranges::upper_bound(section.turns, candidate.start);
         turn != section.turns.end(); ++turn) {
        if (candidate.progress.is_alive()) {
            if (!program.sees_edges) break;
            if (earlier.size() > most_old && earlier[most_old].start < *turn - recent_bytes)
                earlier.erase_if([second = earlier[1].start](const Evaluation& each) {
                    return each.start == second;
                });
            earlier.push_back(pool_, {candidate.start, std::move(candidate.progress)});
        }
        candidate.start = *turn;
        candidate.progress = {};
        if (advance_from(candidate.start, candidate.progress)) return true;
    }
    return false;
}

}  // namespace fyke
