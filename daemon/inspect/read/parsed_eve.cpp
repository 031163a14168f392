#include "daemon/inspect/read/parsed_eve.h"

#include <simdjson.h>

namespace fyke {
namespace {

using simdjson::dom::element;

EveScalar as_scalar(element json) {
    if (std::string_view text; json.get(text) == simdjson::SUCCESS) return {std::string(text)};
    if (std::uint64_t number = 0; json.get(number) == simdjson::SUCCESS)
        return {std::to_string(number), false};
    return {simdjson::minify(json), false};
}

// A key may itself have dots, as the names of flow variables do.
void collect(element json, std::string_view path, std::vector<EveScalar>& found) {
    if (simdjson::dom::array items; json.get(items) == simdjson::SUCCESS) {
        for (const element item : items) collect(item, path, found);
    } else if (simdjson::dom::object members; json.get(members) == simdjson::SUCCESS) {
        for (const auto [key, value] : members) {
            if (!path.starts_with(key)) continue;
            if (path.size() == key.size()) return collect(value, {}, found);
            if (path[key.size()] == '.') collect(value, path.substr(key.size() + 1), found);
        }
    } else if (path.empty() && !json.is_null()) {
        found.push_back(as_scalar(json));
    }
}

// Version 3 has the question in `queries`. Version 2 has it in the `dns` object itself, except in
// an alert, which has the whole message in `query` or `answer`.
void collect_from_other_dns_version(element dns, std::string_view path,
                                    std::vector<EveScalar>& found) {
    if (constexpr std::string_view queries = "queries."; path.starts_with(queries)) {
        path.remove_prefix(queries.size());
        collect(dns, path, found);
    }
    for (const std::string_view key : {"queries", "query", "answer"})
        if (element part; found.empty() && dns[key].get(part) == simdjson::SUCCESS)
            collect(part, path, found);
}

void collect_all(element json, const std::string& path,
                 std::vector<std::pair<std::string, std::string>>& found) {
    if (simdjson::dom::array items; json.get(items) == simdjson::SUCCESS) {
        for (const element item : items) collect_all(item, path, found);
    } else if (simdjson::dom::object members; json.get(members) == simdjson::SUCCESS) {
        for (const auto [key, value] : members)
            collect_all(value, (path.empty() ? path : path + '.') + std::string(key), found);
    } else if (!json.is_null()) {
        found.emplace_back(path, as_scalar(json).text);
    }
}

}  // namespace

std::vector<EveScalar> ParsedEve::values(std::string_view path) const {
    std::vector<EveScalar> found;
    if (root_ == nullptr) return found;
    collect(*root_, path, found);
    if (constexpr std::string_view prefix = "dns."; found.empty() && path.starts_with(prefix))
        if (element dns; (*root_)["dns"].get(dns) == simdjson::SUCCESS)
            collect_from_other_dns_version(dns, path.substr(prefix.size()), found);
    return found;
}

std::string ParsedEve::operator[](std::string_view path) const {
    std::vector<EveScalar> found = values(path);
    return found.empty() ? std::string() : std::move(found[0].text);
}

std::vector<std::pair<std::string, std::string>> ParsedEve::all_values() const {
    std::vector<std::pair<std::string, std::string>> found;
    if (root_ != nullptr) collect_all(*root_, "", found);
    return found;
}

}  // namespace fyke
