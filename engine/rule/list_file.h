// A list that a rule names, such as one of hashes, as lines.
#pragma once

#include <cstddef>
#include <functional>
#include <map>
#include <set>
#include <string>
#include <string_view>
#include <vector>

#include "engine/base/diagnostic.h"
#include "engine/rule/source_file.h"

namespace fyke {

struct ListLine {
    std::size_t number = 0;
    std::string_view text{};  // Trimmed.
};

// It has no blank line, no line that starts with `#`, and no byte-order mark.
class ListFile {
public:
    explicit ListFile(SourceFile source);
    ListFile(ListFile&&) = delete;

    const std::string& path() const noexcept { return source_.path; }
    const std::vector<ListLine>& lines() const noexcept { return lines_; }

private:
    SourceFile source_;
    std::vector<ListLine> lines_;
};

// Reads the list of this name, for a rule in the file at `rule_file`.
using ReadList =
    std::function<Result<SourceFile>(const std::string& rule_file, const std::string& name)>;

// The lists of one load of rules. Each is read once.
class ListFiles {
public:
    // Fails at a name that could lead out of a folder.
    static Result<void> check_name(std::string_view name);

    Result<const ListFile*> read(const ReadList& reader, const std::string& rule_file,
                                 const std::string& name);

    // For one that has been read already.
    Result<const ListFile*> keep(SourceFile source);

    // The line is left out, and named in an error. So are only a list's first few.
    void refuse(const ListFile& list, const ListLine& line, std::string message,
                std::string help = {});
    std::vector<Diagnostic> take_faults();

private:
    std::map<std::string, ListFile> by_path_;
    std::map<std::pair<std::string, std::string>, const ListFile*> by_name_;
    std::map<std::string, std::set<std::size_t>> bad_lines_;  // By path.
    std::vector<Diagnostic> faults_;
};

}  // namespace fyke
