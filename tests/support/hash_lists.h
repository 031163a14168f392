// The lists that the file keywords' examples name. They have "hello world" and "hello\n".
#pragma once

#include <map>

#include "engine/rule/list_sources.h"

namespace fyke::testing {

inline Result<SourceFile> read_hash_list(const std::string& /*rule_file*/,
                                         const std::string& name) {
    static const std::map<std::string, std::string> lists{
        {"md5.lst",
         "5eb63bbbe01eeed093cb22bb8f5acdc3\n"
         "b1946ac92492d2347c6235b4d2611184\n"},
        {"sha1.lst",
         "2aae6c35c94fcfb415dbe95f408b9ce91ee846ed\n"
         "f572d396fae9206628714fb2ce00f72e94f2258f\n"},
        {"sha256.lst",
         "b94d27b9934d3e08a52e52d7da7dabfac484efe37a5380ee9088f7ace2efcde9\n"
         "5891b5b522d5df086d0ff0b110fbd9d21bb4fc7163af34d08286a2e846f6be03\n"},
    };
    if (!lists.contains(name)) return fail("cannot read " + name);
    return SourceFile{name, lists.at(name)};
}

}  // namespace fyke::testing
