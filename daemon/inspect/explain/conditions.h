// A rule as the list of things that must hold, each in its author's words.
#pragma once

#include <string>
#include <string_view>
#include <vector>

#include "engine/rule/rule.h"

namespace fyke {

struct RuleCondition {
    enum class Kind {
        protocol,  // With the service.
        source_address,
        source_port,
        destination_address,
        destination_port,
        flow,
        packet_test,
        flowbit,
        check,
    };

    Kind kind = Kind::check;
    std::string text{};
    std::size_t index = 0;  // Among the rule's packet tests, its flowbit tests or its checks.
};

// In the order of `text`, which is the rule's. Without that, options are named by their numbers.
std::vector<RuleCondition> conditions_of(const Rule& rule, std::string_view text);

}  // namespace fyke
