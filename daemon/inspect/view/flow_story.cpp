#include "daemon/inspect/view/flow_story.h"

#include <fmt/core.h>

#include <algorithm>

#include "daemon/inspect/view/record_field.h"
#include "daemon/inspect/view/record_text.h"
#include "daemon/log/times.h"

namespace fyke {
namespace {

constexpr std::chrono::hours answer_lasts{24};
constexpr std::size_t most_steps_of_many = 100, most_bytes_of_many = 32 << 20;

// A flow's own record is written when it times out, which may be long after its last packet.
Time time_in_flow(const LogRecord& record) {
    const Time written = record.time.value_or(Time{});
    if (record.type != "flow") return written;
    return TimeReader(true, {}, written).iso(record.eve["flow.end"]).value_or(written);
}

// For steps that one packet caused.
int rank_of(const FlowStep& step) {
    return step.type == "fileinfo" ? 1 : step.type == "alert" ? 2 : step.type == "drop" ? 3 : 0;
}

bool has_same_ends(const FlowOpening& one, const FlowOpening& other) {
    return one.server == other.server && one.client == other.client;
}

}  // namespace

bool is_from_server(const LogRecord& record) {
    if (record.has("dir")) return record["dir"] == "S2C";
    // These are always written from the client to the server.
    for (const std::string_view type : {"flow", "http", "tls", "ssh", "smtp", "ftp", "smb"})
        if (record.type == type) return false;
    return record.number("src_port") < record.number("dst_port");
}

AlertFields FlowStory::fields() {
    AlertFields fields = record_line_fields();
    fields.insert(fields.end(), {"dir", "flow_start"});
    return fields;
}

Time start_of_flow(const LoggedAlert& record) {
    const auto start = record.number("flow_start");
    const auto time = start ? time_at(*start / 1'000'000, *start % 1'000'000) : record.time;
    return time.value_or(Time{});
}

void FlowStory::add(const LogRecord& record, std::size_t most_steps) {
    const bool has_room = steps.size() < most_steps ||
                          (record.type == "flow" && (steps.empty() || steps.back().type != "flow"));
    if (has_room)
        steps.push_back({time_in_flow(record), std::string(record.type), record_summary(record),
                         style_of_record(record)});
    else
        ++left_out;
}

void LeadingAnswers::want(const FlowOpening& opening) {
    wanted_.insert(opening);
    wanted_.insert({opening.server, "", opening.start});
}

// Versions of EVE differ in which end of a response they call its source.
void LeadingAnswers::offer(const LogRecord& response) {
    for (const std::string& server : answered_addresses(response))
        for (const std::string& client : {usual_address(response["src_addr"]),
                                          usual_address(response["dst_addr"]), std::string()})
            offer_to({server, client, response.time.value_or(Time{})}, response);
}

void LeadingAnswers::offer_to(const FlowOpening& earliest, const LogRecord& response) {
    const auto next = wanted_.lower_bound(earliest);
    if (next == wanted_.end() || !has_same_ends(*next, earliest)) return;
    Answer& answer = answers_[*next];
    if (answer.step.time > earliest.start) return;
    answer = {
        {earliest.start, "dns", record_summary(response)},
        usual_address(is_from_server(response) ? response["dst_addr"] : response["src_addr"])};
}

const LeadingAnswers::Answer* LeadingAnswers::last_before(const FlowOpening& opening) const {
    const auto after = answers_.upper_bound(opening);
    if (after == answers_.begin()) return nullptr;
    const auto& [flow, answer] = *std::prev(after);
    const bool is_recent = opening.start - answer.step.time <= answer_lasts;
    return has_same_ends(flow, opening) && is_recent ? &answer : nullptr;
}

std::vector<FlowStep> LeadingAnswers::told(const FlowStory& story) const {
    std::vector<FlowStep> steps = story.steps;
    std::ranges::stable_sort(steps, {}, [](const FlowStep& step) {
        return std::tuple(step.type == "flow", step.time, rank_of(step));
    });
    if (const Answer* own = last_before(story.opening)) {
        steps.insert(steps.begin(), own->step);
    } else if (const Answer* other = last_before({story.opening.server, "", story.opening.start})) {
        steps.insert(steps.begin(), other->step)->summary +=
            fmt::format(" (asked by another host, {})", other->asker);
    }
    return steps;
}

void FlowStories::want(std::uint64_t id, const FlowOpening& opening) {
    if (by_id_.try_emplace(id, FlowStory{opening}).second) answers_.want(opening);
}

void FlowStories::add(const LogRecord& record) {
    const auto id = record.number("flow_id");
    if (const auto found = id ? by_id_.find(*id) : by_id_.end(); found != by_id_.end()) {
        FlowStory& story = found->second;
        const std::size_t before = story.steps.size();
        story.add(record, bytes_ < most_bytes_of_many ? most_steps_of_many : 0);
        if (story.steps.size() > before) bytes_ += story.steps.back().summary.size();
    }
    if (record.type == "dns") answers_.offer(record);
}

std::string story_text(std::span<const FlowStep> steps, bool utc, const Terminal& terminal) {
    std::string text;
    for (const FlowStep& step : steps)
        text += fmt::format("{}  {}  {}\n",
                            terminal.paint(TextStyle::faint, exact_time(step.time, utc)),
                            terminal.paint(TextStyle::blue, fmt::format("{:<8}", step.type)),
                            terminal.paint(step.style, step.summary));
    return text;
}

}  // namespace fyke
