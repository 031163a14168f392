#include "daemon/control/list_requests.h"

#include <fmt/core.h>

#include "engine/base/text.h"

namespace fyke {
namespace {

// Empty if it is missing or damaged.
std::string decoded_option(const ControlRequest& request, const std::string& name) {
    std::string value;
    return request.has(name) && decode_entry(DatasetType::string, request.options.at(name), value)
               ? value
               : "";
}

ControlReply refuse_unknown_dataset(const Datasets& datasets, std::string_view name) {
    std::string known;
    for (const auto& [each, dataset] : datasets) known += (known.empty() ? "" : ", ") + each;
    return ControlReply::refusal(fmt::format("no rule uses a dataset '{}'; they use {:.500}", name,
                                             known.empty() ? "none" : known));
}

}  // namespace

ControlReply change_dataset(const Datasets& datasets, const ControlRequest& request) {
    const std::string name = decoded_option(request, "dataset");
    const std::string text = decoded_option(request, "entry");
    const auto found = datasets.find(name);
    if (found == datasets.end()) return refuse_unknown_dataset(datasets, name);
    Dataset& dataset = *found->second;
    std::string entry = text;
    if (const DatasetType type = dataset.spec().type; type != DatasetType::string)
        if (const auto read = decode_entry(type, trim(text), entry); !read)
            return ControlReply::refusal(fmt::format("{}: {}", text, read.error()));
    const auto reputation = request.has("reputation")
                                ? parse_unsigned(request.options.at("reputation"))
                                : dataset.find(entry).value_or(0);
    if (!reputation || *reputation > UINT16_MAX)
        return ControlReply::refusal("a reputation is a number from 0 to 65535");

    const bool adds = request.verb == "add";
    const auto done = adds ? dataset.add(entry, static_cast<Dataset::Reputation>(*reputation))
                           : dataset.remove(entry);
    if (done == Dataset::Change::wrong_size) return ControlReply::refusal("the entry is empty");
    if (done == Dataset::Change::no_room)
        return ControlReply::refusal(
            fmt::format("the dataset {} has no room for more changes; raise its memcap", name));
    const bool is_made = done == Dataset::Change::made;
    const char* if_added = is_made ? "is added to" : "was already in";
    const char* if_removed = is_made ? "is removed from" : "was not in";
    return {.output = fmt::format("{} {} {}\n", printable(text), adds ? if_added : if_removed,
                                  printable(name))};
}

}  // namespace fyke
