// What happened in a flow, in order: the DNS answer that led to it, its records, and its end.
#pragma once

#include <cstdint>
#include <map>
#include <set>
#include <span>
#include <string>
#include <unordered_map>
#include <vector>

#include "daemon/inspect/read/log_record.h"
#include "daemon/inspect/view/terminal.h"

namespace fyke {

// Whether a record's source is the server of its flow. Where it does not say, the server is taken
// to have the lower port.
bool is_from_server(const LogRecord& record);

// As far as this record of it tells.
Time start_of_flow(const LoggedAlert& record);

struct FlowStep {
    Time time{};
    std::string type{};
    std::string summary{};  // Any bytes.
    TextStyle style = TextStyle::plain;
};

struct FlowOpening {
    std::string server{};  // Addresses, in their usual form.
    std::string client{};
    Time start{};

    auto operator<=>(const FlowOpening&) const = default;
};

struct FlowStory {
    FlowOpening opening{};
    std::vector<FlowStep> steps{};
    std::uint64_t left_out = 0;

    static AlertFields fields();  // That the functions here read.

    // Past `most_steps`, only the flow's end is kept.
    void add(const LogRecord& record, std::size_t most_steps = SIZE_MAX);
};

// The DNS answers that led to some flows. For each, that is the last to give the server's address
// in the day before the start: to the client if there is one, and otherwise to anyone, since the
// client may have asked a resolver. Responses may come in any order.
class LeadingAnswers {
public:
    void want(const FlowOpening& opening);
    void offer(const LogRecord& response);

    // The story's steps in order, after its answer if it has one.
    std::vector<FlowStep> told(const FlowStory& story) const;

private:
    struct Answer {
        FlowStep step;
        std::string asker;
    };

    void offer_to(const FlowOpening& earliest, const LogRecord& response);
    const Answer* last_before(const FlowOpening& opening) const;

    // Each is here with its client and with none. An answer is kept for the first flow after it,
    // and serves later ones too, so a busy server costs no more for each response than a quiet one.
    std::set<FlowOpening> wanted_;
    std::map<FlowOpening, Answer> answers_;
};

// The stories of many flows, in bounded room, from all the records of a log.
class FlowStories {
public:
    void want(std::uint64_t id, const FlowOpening& opening);
    void add(const LogRecord& record);

    const std::unordered_map<std::uint64_t, FlowStory>& by_id() const { return by_id_; }
    std::vector<FlowStep> told(const FlowStory& story) const { return answers_.told(story); }

private:
    std::unordered_map<std::uint64_t, FlowStory> by_id_;
    LeadingAnswers answers_;
    std::size_t bytes_ = 0;
};

std::string story_text(std::span<const FlowStep> steps, bool utc, const Terminal& terminal);

}  // namespace fyke
