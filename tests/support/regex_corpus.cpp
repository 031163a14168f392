#include "tests/support/regex_corpus.h"

#include <algorithm>
#include <cstdlib>
#include <filesystem>
#include <fstream>
#include <set>
#include <string>

#include "engine/pattern/pattern_file.h"

namespace fyke {
namespace {

// What each pcre option of a rule has between its quotes, one to a line.
std::string pcre_options(std::string_view rule) {
    std::string lines;
    for (std::size_t at = rule.find("pcre:"); at < rule.size(); at = rule.find("pcre:", at)) {
        at = std::min(rule.find('"', at), rule.size()) + 1;
        const std::size_t first = at;
        while (at < rule.size() && rule[at] != '"') at += rule[at] == '\\' ? 2U : 1U;
        if (at < rule.size()) lines.append(rule.substr(first, at - first)).push_back('\n');
    }
    return lines;
}

void read_regexes(const std::filesystem::path& path, std::set<Pattern>& found) {
    if (std::filesystem::is_directory(path)) {
        for (const auto& entry : std::filesystem::directory_iterator(path))
            read_regexes(entry.path(), found);
        return;
    }
    const bool rules = path.extension() == ".rules";
    if (!rules && path.extension() != ".pcre") return;
    std::ifstream file(path);
    for (std::string line; std::getline(file, line);)
        for (const auto& entry : parse_pattern_file(rules ? pcre_options(line) : line, "").patterns)
            found.insert(entry.pattern);
}

}  // namespace

bool full_sweep() {
    const char* full = std::getenv("FYKE_FULL");
    return full != nullptr && std::string_view(full) == "1";
}

std::vector<Pattern> corpus_regexes(std::string_view path) {
    const char* shared = std::getenv("FYKE_SHARED");
    std::set<Pattern> found;
    if (shared != nullptr) read_regexes(std::filesystem::path(shared) / "corpus" / path, found);
    return {found.begin(), found.end()};
}

}  // namespace fyke
