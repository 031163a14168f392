// The table of rule keywords. A keyword turns text into data; a new one costs a function, a row
// and a test. The manual is printed from the rows, and a test parses each example.
#pragma once

#include <cstdint>
#include <optional>
#include <span>
#include <string>
#include <string_view>
#include <vector>

#include "engine/rule/arguments.h"
#include "engine/rule/definitions.h"
#include "engine/rule/rule.h"

namespace fyke {

// A rule while its options are being read.
struct Draft {
    Rule rule{};
    Dialect dialect = Dialect::snort3;
    Definitions& definitions;
    std::vector<std::string> variables{};
    std::optional<std::uint32_t> priority{};

    // In Snort 2 a content, a regex or urilen says for itself which buffer it reads. This has that
    // buffer for each of the rule's checks.
    std::vector<std::optional<BufferSpec>> own_buffers{};

    // What the rule is loaded in spite of.
    std::vector<std::string> unknown_services{};
    std::string unknown_class{};
    std::vector<Fault> warnings{};

    void add(Check check, std::optional<BufferSpec> own_buffer = {});

    // A number, or the name of a variable that an earlier option defined.
    Operand operand(Arguments& arguments, std::string_view text, Bounds bounds);
    std::uint8_t define_variable(Arguments& arguments, std::string_view name);

    // The index of the check that a Snort 2 modifier applies to.
    std::optional<std::size_t> last_content(Arguments& arguments) const;

    // Sticky buffers: the latest that was chosen, if any.
    Select* last_select();

    // A range as the rule's dialect writes it.
    Range range(Arguments& arguments, std::string_view text, Bounds bounds = {}) const {
        return rule.is_suricatas ? arguments.suricata_range(text, bounds)
                                 : arguments.range(text, bounds);
    }

    void add_service(std::string_view written);
};

struct Keyword {
    std::string_view name;
    std::string_view summary;
    std::string_view example;
    void (*parse)(Arguments&, Draft&);
    // These three mean what they do in FieldSpec.
    bool is_suricatas = name.find('.') != std::string_view::npos;
    std::string_view old_name{};
    std::string_view modifier{};
};

struct KeywordFamily {
    std::string_view title;
    std::span<const Keyword> keywords;
    const Protocol* protocol = nullptr;
};

KeywordFamily general_keywords();
KeywordFamily flow_keywords();
KeywordFamily state_keywords();
KeywordFamily list_keywords();
KeywordFamily packet_keywords();
KeywordFamily text_keywords();
KeywordFamily byte_keywords();
KeywordFamily structure_keywords();
KeywordFamily transform_keywords();
KeywordFamily header_keywords();
KeywordFamily event_keywords();
KeywordFamily file_keywords();

// Once a rule's options are read: what follows for one on files, SMB or DCE/RPC.
void settle_files(Draft& draft);

// One family for each protocol: the keywords of its fields, and then those of its own.
std::span<const KeywordFamily> field_keywords();

// Takes the words that say which message of a transaction a field is of.
bool asks_for_request(Arguments& arguments);

// As services_named(), and Suricata's `http1`, which is `http` without HTTP/2.
ServiceSet services_in_rule(std::string_view name);

std::vector<KeywordFamily> keyword_families();

// Where Snort and Suricata each have a keyword of this name, `dialect` chooses.
const Keyword* find_keyword(std::string_view name, Dialect dialect = Dialect::snort3);

// Whether only Suricata has an option of this name.
bool is_suricatas_keyword(std::string_view name);

// The options that fyke does not have, of Suricata or else of Snort. One that ends in `.*` stands
// for all that begin so.
std::span<const std::string_view> lacking_keywords(Dialect dialect);
bool is_lacking_keyword(std::string_view name);

// `type`, `track`, `count` and `seconds`, as in a threshold or an event_filter line.
EventFilter parse_event_filter(Arguments& arguments);

}  // namespace fyke
