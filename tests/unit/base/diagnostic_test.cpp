#include "engine/base/diagnostic.h"

#include <gtest/gtest.h>

#include "engine/base/text.h"

namespace fyke {
namespace {

TEST(Diagnostic, PointsAndHelps) {
    EXPECT_EQ(render({.file = "web.rules",
                      .line = 7,
                      .column = 5,
                      .length = 3,
                      .message = "bad",
                      .source_line = "one\ttwo three",
                      .help = "mend it"}),
              "web.rules:7:5: error: bad\n  one two three\n      ^~~\n  help: mend it");
}

TEST(Diagnostic, CutsALongLineAroundTheFault) {
    const std::string line = std::string(500, 'a') + "X" + std::string(500, 'b');
    const auto lines =
        render({.file = "f", .line = 1, .column = 501, .message = "m", .source_line = line});
    EXPECT_EQ(lines, "f:1:501: error: m\n  ..." + std::string(60, 'a') + "X" +
                         std::string(60, 'b') + "...\n" + std::string(65, ' ') + "^");
}

TEST(Printable, EscapesControlsAndInvalidUtf8) {
    EXPECT_EQ(printable("a\x1b[0m\n\xe9 \xc3\xa9 \xc2\x9b"),
              "a\\x1b[0m\\x0a\\xe9 \xc3\xa9 \\xc2\\x9b");
    EXPECT_EQ(printable("\xe2\x80\xae \xe2\x80\xac \xe2\x80\xa6"),
              "\\xe2\\x80\\xae \\xe2\\x80\\xac \xe2\x80\xa6");
}

TEST(Closest, SuggestsOnlyNearWords) {
    const std::vector<std::string_view> choices{"content", "pcre"};
    EXPECT_EQ(closest("contnet", choices), "content");
    EXPECT_EQ(closest("banana", choices), std::nullopt);
}

}  // namespace
}  // namespace fyke
