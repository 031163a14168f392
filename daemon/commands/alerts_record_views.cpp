// The views of `fyke alerts` that are only for --type and --flow.
#include <fmt/core.h>

#include <algorithm>
#include <cstdio>
#include <deque>

#include "daemon/commands/alerts_views.h"
#include "daemon/inspect/view/flow_story.h"
#include "daemon/inspect/view/record_field.h"
#include "daemon/inspect/view/record_text.h"
#include "daemon/log/format.h"
#include "daemon/system/log.h"

namespace fyke {
namespace {

class RecordListView final : public AlertView {
public:
    RecordListView(bool is_eve, bool utc, std::optional<std::size_t> last)
        : is_eve_(is_eve),
          utc_(utc),
          last_(last),
          encoder_(AlertFormat::eve, {.has_payload = true}, {.utc = utc}) {}

    AlertFieldSet fields() const override {
        return is_eve_ ? ~AlertFieldSet() : as_field_set(record_line_fields());
    }

    void add(const LogRecord& record) override {
        held_.push_back(line_of(record));
        if (!last_) return print_held();
        if (held_.size() > *last_) held_.pop_front();
    }

    bool catch_up() override {
        last_.reset();
        print_held();
        return std::fflush(stdout) == 0;
    }

    Result<void> finish() override {
        print_held();
        return {};
    }

private:
    std::string line_of(const LogRecord& record) {
        if (!is_eve_) return record_line(record, utc_, terminal_);
        if (record.eve) return record_json(record.eve);
        std::string line;
        encoder_.append(line, record);
        return line;
    }

    void print_held() {
        for (; !held_.empty(); held_.pop_front()) print_view(held_.front());
    }

    bool is_eve_;
    bool utc_;
    std::optional<std::size_t> last_;
    AlertEncoder encoder_;
    Terminal terminal_ = Terminal::of_standard_output();
    std::deque<std::string> held_;
};

class FlowStoryView final : public AlertView {
public:
    FlowStoryView(std::string id, bool utc) : id_(std::move(id)), utc_(utc) {}

    AlertFieldSet fields() const override { return as_field_set(FlowStory::fields()); }

    // The flow's own record is the surest about which end is which.
    void add(const LogRecord& record) override {
        const bool is_first = story_.steps.empty();
        if (is_first || record.type == "flow") take_ends(record);
        Time& start = story_.opening.start;
        start = std::min(is_first ? Time::max() : start, start_of_flow(record));
        story_.add(record);
        has_records_ |= !record.is_alert();
    }

    std::optional<EventTypes> context_types() const override { return EventTypes::only("dns"); }

    void add_context(const LogRecord& response) override {
        answers_.want(story_.opening);
        answers_.offer(response);
    }

    Result<void> finish() override {
        if (story_.steps.empty()) return fail(fmt::format("no record of flow {} matches", id_));
        if (!has_records_)
            log_info("only alerts were found; a sensor logs the rest with -A eve --records all");
        const Terminal terminal = Terminal::of_standard_output();
        return print_view(
            terminal.paint(TextStyle::strong, fmt::format("Flow {}: {}", id_, ends_)) + '\n' +
            story_text(answers_.told(story_), utc_, terminal));
    }

private:
    void take_ends(const LogRecord& record) {
        LoggedAlert ends = record;
        if (is_from_server(record)) {
            ends.set("src_addr", record["dst_addr"]);
            ends.set("src_port", record["dst_port"]);
            ends.set("dst_addr", record["src_addr"]);
            ends.set("dst_port", record["src_port"]);
        }
        ends_ = ends_text(ends);
        story_.opening.client = usual_address(ends["src_addr"]);
        story_.opening.server = usual_address(ends["dst_addr"]);
    }

    std::string id_;
    bool utc_;
    FlowStory story_;
    LeadingAnswers answers_;
    std::string ends_;
    bool has_records_ = false;
};

}  // namespace

std::unique_ptr<AlertView> record_list_view(bool is_eve, bool utc,
                                            std::optional<std::size_t> last) {
    return std::make_unique<RecordListView>(is_eve, utc, last);
}

std::unique_ptr<AlertView> flow_story_view(std::string id, bool utc) {
    return std::make_unique<FlowStoryView>(std::move(id), utc);
}

}  // namespace fyke
