// An alert as logs have it: a time, and named fields that may each be absent. Every format is
// written from one and read into one, so any converts to any other.
#pragma once

#include <optional>
#include <span>
#include <string>
#include <string_view>
#include <vector>

#include "daemon/settings/alert_settings.h"
#include "engine/base/time.h"
#include "engine/pipeline/evidence.h"

namespace fyke {

class LoggedAlert {
public:
    std::optional<Time> time;

    // What `eve` tells of its transaction, files and tunnel: members of JSON, each after a comma.
    // Without any, `eve` makes the protocol's object from the fields.
    std::string context;

    bool has(AlertField field) const { return present_[field.index] && !values_.empty(); }

    // Any bytes at all. Empty if the field is absent.
    std::string_view operator[](AlertField field) const {
        return has(field) ? std::string_view(values_[places_[field.index]]) : std::string_view();
    }
    std::optional<std::uint64_t> number(AlertField field) const;

    // Empty text is absence. `rule`, `src_ap` and `dst_ap` are kept as their parts.
    void set(AlertField field, std::string_view text);
    void set(AlertField field, std::uint64_t number);
    void add_item(AlertField list, std::string_view item);

    // Those of a list, or the values of a field that repeats, or the one value of any other.
    std::vector<std::string> items(AlertField field, TimeStyle style = {}) const;

    // Also those that follow from the time or from other fields, such as `timestamp`.
    std::string value(AlertField field, TimeStyle style) const;

    // The values keep their room, so one that is used again soon stops allocating.
    void clear() {
        time.reset();
        context.clear();
        present_.reset();
        placed_.reset();
        used_ = 0;
    }

private:
    void keep(AlertField field, std::string_view text);

    AlertFieldSet present_;
    // An alert has few of the fields, so their values lie together, in the order in which they
    // came.
    AlertFieldSet placed_;
    std::uint16_t used_ = 0;
    std::vector<std::string> values_;
    std::array<std::uint16_t, AlertFieldSet().size()> places_{};
};

// With those that the fields which follow from others are made from, or are read from.
AlertFieldSet with_sources(AlertFieldSet fields);

// "ADDRESS:PORT" as Snort writes it, without brackets; or the address alone, with no port.
std::string source_of(const LoggedAlert& alert);
std::string destination_of(const LoggedAlert& alert);

// The IP protocol's number.
std::optional<std::uint64_t> protocol_of(const LoggedAlert& alert);

// The `matches` field is a list of "BUFFER ORIGIN BASE64 FROM-TO...".
std::string pack_excerpts(std::span<const Excerpt> excerpts);
std::vector<Excerpt> unpack_excerpts(std::string_view text);

}  // namespace fyke
