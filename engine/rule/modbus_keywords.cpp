// Suricata's `modbus` keyword. Each of its settings becomes a test of one field of a request.
#include "engine/base/text.h"
#include "engine/rule/protocol_keywords.h"

namespace fyke {
namespace {

Select modbus_field(std::string_view name, std::string_view argument = {}) {
    return {BufferSpec(field_named(name), std::string(argument))};
}

Range modbus_range(Arguments& arguments, std::string_view text, std::int64_t most = UINT16_MAX) {
    const Range range = arguments.range(text, {.max = most});
    if (range.negated || text.find('-') != npos)
        arguments.refuse(text, "modbus needs a number or a range here",
                         "write one like 5, <5, >5 or 5<>9");
    return range;
}

void parse_modbus_function(Arguments& arguments, std::string_view text, Draft& draft) {
    if (!is_digit(as_bytes(text)[0])) {
        const Select categories = modbus_field("modbus.category");
        const bool is_negated = Arguments::negation(text);
        const auto bits = static_cast<std::uint32_t>(
            number_named(arguments, categories.buffer.field().names, text));
        return draft.add(FlagsTest{categories, is_negated ? ~bits : bits});
    }
    const std::int64_t function = arguments.number(text, {1, UINT8_MAX});
    draft.add(NumberTest{modbus_field("modbus.function"), as_set({function, function})});
    if (const auto subfunction = arguments.named("subfunction"))
        draft.add(NumberTest{modbus_field("modbus.subfunction"),
                             as_set(modbus_range(arguments, *subfunction))});
}

void parse_modbus_access(Arguments& arguments, std::string_view text, Draft& draft) {
    const std::string_view verb = text.substr(0, find_any(text, " \t"));
    const std::string_view table = trim(text.substr(verb.size()));
    const bool writes = arguments.choice(verb, {"read", "write"}) == 1;
    const std::string_view kind = writes ? "write" : "read";
    FlagsTest tables{modbus_field("modbus.table", kind), UINT32_MAX};
    if (writes && !table.empty()) arguments.choice(table, {"coils", "holding"});
    if (!table.empty())
        tables.set = static_cast<std::uint32_t>(
            number_named(arguments, tables.of.buffer.field().names, table));
    draft.add(tables);

    const auto address = arguments.named("address");
    if (!address) return;
    // The request's addresses overlap the rule's.
    const Range range = modbus_range(arguments, *address);
    if (as_set(range).empty()) arguments.refuse(*address, "this range is empty");
    draft.add(NumberTest{modbus_field("modbus.first_address", kind), as_set({0, range.highest})});
    draft.add(
        NumberTest{modbus_field("modbus.last_address", kind), as_set({range.lowest, UINT32_MAX})});

    const auto value = arguments.named("value");
    if (!value) return;
    if (!writes || range.lowest != range.highest)
        arguments.refuse(*value, "a value can be tested only in a write to one address");
    draft.add(NumberTest{modbus_field("modbus.value", std::to_string(range.lowest)),
                         as_set(modbus_range(arguments, *value))});
}

void parse_modbus(Arguments& outer, Draft& draft) {
    const std::string_view text = trim(outer.whole(), " \t\"");
    Arguments arguments(outer.keyword(), text);
    const auto unit = arguments.named("unit");
    if (unit)
        draft.add(NumberTest{modbus_field("modbus.unit"), as_set(modbus_range(arguments, *unit))});
    if (const auto function = arguments.named("function"); function && !function->empty())
        parse_modbus_function(arguments, *function, draft);
    else if (const auto access = arguments.named("access"))
        parse_modbus_access(arguments, *access, draft);
    else if (!unit)
        arguments.refuse(text, "modbus needs 'unit', 'function' or 'access', and a value");
    if (const auto done = arguments.finish(); !done)
        outer.refuse(done.error().where, done.error().message, done.error().help);
}

constexpr Keyword modbus_rows[] = {
    {.name = "modbus",
     .summary =
         "Tests a request's `unit`, and either its `function` or its `access`. A function is a "
         "number, perhaps with a `subfunction`, or else `assigned`, `unassigned`, `public`, "
         "`user`, `reserved` or `all`, which `!` negates. An access is `read` or `write`, "
         "perhaps with a table (`discretes`, `coils`, `input` or `holding`), an `address` "
         "counted from 1, and the `value` that is written there.",
     .example = "modbus:unit 10, access write holding, address 500, value >200;",
     .parse = parse_modbus,
     .is_suricatas = true},
};

}  // namespace

std::span<const Keyword> modbus_keywords() { return modbus_rows; }

}  // namespace fyke
