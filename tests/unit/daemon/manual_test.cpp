// The end of docs/rules.md is printed from the keyword table.
#include <fmt/core.h>
#include <gtest/gtest.h>

#include <cstdlib>

#include "daemon/system/file.h"
#include "engine/rule/keyword.h"

namespace fyke {
namespace {

std::string cell(std::string_view text) {
    std::string escaped;
    for (const char byte : text) escaped += byte == '|' ? "\\|" : std::string(1, byte);
    return escaped;
}

std::string keyword_reference() {
    std::string text;
    for (const KeywordFamily& family : keyword_families()) {
        text += fmt::format("\n### {}\n\n| Option | Meaning | Example |\n|---|---|---|\n",
                            family.title);
        for (const Keyword& keyword : family.keywords)
            text += fmt::format("| `{}` | {} | `{}` |\n", keyword.name, cell(keyword.summary),
                                cell(keyword.example));
    }
    text += "\n### Snort 3 options that fyke lacks\n\nA rule that has one is skipped.\n";
    for (std::size_t count = 0; const std::string_view name : lacking_keywords()) {
        EXPECT_EQ(find_keyword(name), nullptr) << name;
        text += fmt::format("{}`{}`", count++ % 5 == 0 ? "\n" : " ", name);
    }
    return text + "\n";
}

TEST(Manual, ListsTheKeywordsAsTheyAre) {
    const std::string path = FYKE_SOURCE_DIR "/docs/rules.md";
    const std::string manual = read_file(path).value();
    const std::size_t marker = manual.find("-->\n");
    ASSERT_NE(marker, std::string::npos);
    const std::string current = manual.substr(0, marker + 4) + keyword_reference();
    if (std::getenv("FYKE_WRITE_DOCS") != nullptr)  // NOLINT(concurrency-mt-unsafe)
        EXPECT_TRUE(write_file(path, current));
    else
        EXPECT_EQ(manual, current) << "run this test with FYKE_WRITE_DOCS=1";
}

}  // namespace
}  // namespace fyke
