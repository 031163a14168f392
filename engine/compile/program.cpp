#include "engine/compile/program.h"

#include <algorithm>
#include <utility>

#include "engine/rule/rule_regex.h"

namespace fyke {
namespace {

template <typename Kind, typename... Kinds>
constexpr bool is_one_of = (std::is_same_v<Kind, Kinds> || ...);

// What a check takes from the checks before it, and what it leaves to those after.
struct Use {
    bool reads_buffer = false;
    bool reads_cursor = false;
    bool sets_cursor = false;
    unsigned reads_variables = 0;
    unsigned sets_variables = 0;
};

unsigned variable_bit(const Operand& operand) {
    return operand.variable ? 1U << *operand.variable : 0;
}

template <typename Kind>
Use use_of(const Kind& check) {
    Use use{.reads_buffer =
                !is_one_of<Kind, Select, NumberTest, FlagsTest, WordTest, ValueTest, FileTest>,
            .reads_cursor = is_one_of<Kind, BerElement>,
            .sets_cursor = is_one_of<Kind, Select, ByteJump, ByteExtract, BerElement>};
    if constexpr (is_one_of<Kind, Content, RegexTest>) use.sets_cursor = !check.negated;
    if constexpr (is_one_of<Kind, ByteMath>) use.sets_cursor = check.moves_cursor;
    if constexpr (requires { check.relative; }) use.reads_cursor = check.relative;
    if constexpr (requires { check.number; }) {
        use.reads_cursor = check.number.relative;
        use.reads_variables |= variable_bit(check.number.offset) |
                               variable_bit({.variable = check.number.size_variable});
    }
    if constexpr (is_one_of<Kind, Content, DataAt>)
        use.reads_variables |= variable_bit(check.offset);
    if constexpr (is_one_of<Kind, Content>)
        use.reads_variables |= variable_bit(check.depth.value_or(Operand{}));
    if constexpr (requires { check.operand; }) use.reads_variables |= variable_bit(check.operand);
    if constexpr (requires { check.post_offset; })
        use.reads_variables |= variable_bit(check.post_offset);
    if constexpr (requires { check.variable; }) use.sets_variables = 1U << check.variable;
    return use;
}

Use use_of(const Check& check) {
    return std::visit([](const auto& kind) { return use_of(kind); }, check);
}

// `cursor_at_start`: no earlier check has moved the cursor from the start of the buffer.
template <typename Kind>
bool sees_edges(const Kind& check, bool cursor_at_start) {
    const Use use = use_of(check);
    const bool from_start = use.reads_buffer && (!use.reads_cursor || cursor_at_start);
    if constexpr (is_one_of<Kind, Content>)
        return check.negated || check.ends_buffer ||
               (from_start && (check.depth || check.offset.constant != 0 || check.offset.variable));
    else if constexpr (is_one_of<Kind, RegexTest>)
        return check.negated || check.compiled->sees_end ||
               (from_start && check.compiled->sees_start);
    else if constexpr (is_one_of<Kind, ByteJump>)
        return from_start || check.from != ByteJump::From::number;
    else if constexpr (is_one_of<Kind, DataAt>)
        return from_start || check.negated;
    else
        return from_start || is_one_of<Kind, BufferLength>;
}

// Of a check that sees edges. A relative one that does not look back sees only the end.
template <typename Kind>
Restart restart_for(const Kind& check, bool cursor_at_start) {
    const bool from_start = !use_of(check).reads_cursor || cursor_at_start;
    if constexpr (is_one_of<Kind, Content, DataAt>) {
        if (!from_start && !check.offset.variable && check.offset.constant >= 0)
            return Restart::nowhere;
    } else if constexpr (is_one_of<Kind, RegexTest>) {
        if (!from_start) return Restart::nowhere;
        if (!check.negated && !check.relative && !check.compiled->tells_start_from_line)
            return Restart::within_lines;
    }
    return Restart::anywhere;
}

template <typename Kind>
bool floats(const Kind& check) {
    if constexpr (is_one_of<Kind, Content>)
        return !check.negated && !check.relative && !check.depth;
    else if constexpr (is_one_of<Kind, RegexTest>)
        return !check.negated && !check.relative;
    else
        return false;
}

// Liveness, as a compiler would work it out: from the last check back.
std::vector<Step> plan_steps(const std::vector<Check>& checks, bool buffers_vary) {
    std::vector<Step> steps(checks.size());
    bool cursor_is_live = false;
    unsigned live_variables = 0;
    for (std::size_t i = checks.size(); i-- > 0;) {
        Step& step = steps[i];
        step.selects = std::holds_alternative<Select>(checks[i]);
        step.cursor_matters = cursor_is_live;
        step.variables_matter = live_variables != 0 || buffers_vary;
        const Use use = use_of(checks[i]);
        cursor_is_live = use.reads_cursor || (cursor_is_live && !use.sets_cursor);
        live_variables = (live_variables & ~use.sets_variables) | use.reads_variables;
        step.is_barrier = !cursor_is_live && live_variables == 0 && !buffers_vary;

        const auto* regex = std::get_if<RegexTest>(&checks[i]);
        if (regex != nullptr && step.cursor_matters && !regex->negated)
            if (auto pcre = Pcre::compile(regex->pattern)) step.quick_pcre = std::move(*pcre);
    }
    return steps;
}

// The last is the likeliest to tell the rule from its family.
BytePrefilter find_byte_prefilter(const std::vector<Check>& checks) {
    BytePrefilter prefilter;
    std::optional<std::int64_t> cursor = 0;
    for (const Check& check : checks) {
        if (std::holds_alternative<Select>(check)) break;
        if (!use_of(check).sets_cursor) continue;
        const auto before = std::exchange(cursor, std::nullopt);
        const auto* content = std::get_if<Content>(&check);
        if (content == nullptr || use_of(check).reads_variables != 0 || !content->depth ||
            content->depth->constant != std::ssize(content->bytes) ||
            (content->relative && !before))
            continue;
        const std::int64_t offset = (content->relative ? *before : 0) + content->offset.constant;
        if (!std::in_range<std::uint16_t>(offset) || content->bytes.empty()) continue;
        cursor = offset + std::ssize(content->bytes);
        const std::uint8_t byte = as_bytes(content->bytes).front();
        const std::uint8_t mask = content->caseless && is_letter(byte) ? 0xDF : 0xFF;
        prefilter = {static_cast<std::uint16_t>(offset), mask,
                     static_cast<std::uint8_t>(byte & mask)};
    }
    return prefilter;
}

template <typename Kind>
bool has(const Rule& rule) {
    return std::ranges::any_of(
        rule.checks, [](const Check& check) { return std::holds_alternative<Kind>(check); });
}

// Whether any of its services has bodies behind heads.
bool may_see_bodies(const Rule& rule) {
    for (std::size_t id = 0; id < protocols().size(); ++id)
        if (protocols()[id]->shows_bodies && (!rule.names_services || rule.services[id]))
            return true;
    return false;
}

// A rule is tried in the last phase that it reads. One that mixes fields with the payload cannot
// say which payload it means, and is tried on the head's, on the body's and on both together.
void plan_phases(Program& program) {
    const Rule& rule = program.rule;
    const auto fields = fields_of(rule);
    const auto any = [&](auto holds) {
        return std::ranges::any_of(fields, [&](const FieldSpec* field) { return holds(*field); });
    };
    const auto has_phase = [&](Phase phase) {
        return any([&](const FieldSpec& field) {
            return field.phase == phase && (field.read != nullptr || phase == Phase::body);
        });
    };
    const auto is_read = [&](const FieldSpec& field) {
        return std::ranges::count(fields, &field) > 0;
    };
    const bool reads_form = any([](const FieldSpec& field) { return field.reads_body; });
    if (has_phase(Phase::trailer)) {
        program.on_trailer = true;
    } else if (has_phase(Phase::body) && !reads_form) {
        program.on_body = true;
    } else if (has_phase(Phase::head)) {
        program.on_head = true;
        program.on_body = reads_form || is_read(payload_field);
    }
    program.can_resume &= !reads_form;
    program.joins_head =
        program.on_body && !rule.payload_is_body && is_read(payload_field) && may_see_bodies(rule);
    program.on_head |= program.joins_head;

    // The request's fields can be read in a response, but only a rule that says so means that.
    const auto is_of = [&](Direction way) {
        return any([&](const FieldSpec& field) { return field.direction == way; });
    };
    program.reads_request = is_of(Direction::to_server);
    if (rule.direction)
        program.directions[opposite(*rule.direction)] = false;
    else if (is_of(Direction::to_client))
        program.directions.to_server = false;
    else if (program.reads_request && !is_read(file_field) &&
             !any([](const FieldSpec& field) { return field.is_outcome; }))
        program.directions.to_client = false;
}

// Such as `/%00` in a decoded buffer: it is about what Snort's two decodings leave.
bool looks_for_escape(const Check& check) {
    const auto* content = std::get_if<Content>(&check);
    const Bytes bytes = content != nullptr ? as_bytes(content->bytes) : Bytes{};
    for (std::size_t at = 0; at + 2 < bytes.size(); ++at)
        if (bytes[at] == '%' && bytes[at + 1] >= '0' && bytes[at + 1] <= '7' &&
            hex_value(bytes[at + 2]) >= 0)
            return true;
    return false;
}

void plan_decodings(Program& program) {
    const auto& checks = program.rule.checks;
    const bool passes = program.rule.signature.action == Action::pass;
    program.takes_any_decoding = !passes;
    bool has_escape = false;
    for (std::size_t i = checks.size(); i-- > 0;) {
        has_escape |= looks_for_escape(checks[i]);
        const auto* select = std::get_if<Select>(&checks[i]);
        if (select == nullptr) continue;
        program.steps[i].takes_any_decoding = !passes && !has_escape;
        if (select->buffer.field().stream == Stream::form)
            program.takes_any_decoding &= !has_escape;
        has_escape = false;
    }
}

bool tests_fragments(const PacketTest& test) {
    if (const auto* bits = std::get_if<BitsTest>(&test))
        return bits->of == BitsTest::Of::fragment_bits;
    const auto* range = std::get_if<FieldInRange>(&test);
    return range != nullptr && range->field == PacketField::fragment_offset;
}

// Suricata tries a rule that tests a packet's header or size on single packets alone.
bool is_about_one_packet(const PacketTest& test) {
    const auto* range = std::get_if<FieldInRange>(&test);
    if (range != nullptr) return range->field != PacketField::ip_version;
    return std::holds_alternative<BitsTest>(test) || std::holds_alternative<IpOption>(test) ||
           std::holds_alternative<SameAddress>(test);
}

void plan_suricatas(Program& program) {
    const Rule& rule = program.rule;
    const auto fields = fields_of(rule);
    const auto headers = std::ranges::count_if(
        fields, [](const FieldSpec* field) { return field->header_of != nullptr; });
    program.reads_only_headers = headers > 0 && headers == std::ssize(fields);
    program.segment_only |= headers > 0;
    program.transforms_stream = std::ranges::any_of(rule.checks, [](const Check& check) {
        const auto* select = std::get_if<Select>(&check);
        return select != nullptr && select->buffer.field().stream != Stream::none &&
               !select->buffer.transforms().empty();
    });
    if (!rule.is_suricatas) return;
    program.segment_only |= std::ranges::any_of(rule.packet_tests, is_about_one_packet);
}

}  // namespace

std::vector<const FieldSpec*> fields_of(const Rule& rule) {
    std::vector<const FieldSpec*> fields;
    bool has_selected = false;
    for (const Check& check : rule.checks) {
        if (const Select* named = buffer_named_by(check)) fields.push_back(&named->buffer.field());
        has_selected |= std::holds_alternative<Select>(check);
        if (!has_selected && use_of(check).reads_buffer) fields.push_back(&payload_field);
    }
    return fields;
}

Program analyse(Rule given) {
    Program program{.rule = std::move(given)};
    const Rule& rule = program.rule;
    program.takes_any_address =
        rule.source.addresses.is_all() && rule.destination.addresses.is_all();
    program.takes_any_port = rule.source.ports.is_all() && rule.destination.ports.is_all();
    program.segment_only = rule.in_stream == false;
    program.can_resume = !has<Base64Decode>(rule);
    plan_phases(program);
    plan_suricatas(program);
    program.tests_fragments = std::ranges::any_of(rule.packet_tests, tests_fragments);
    program.searches = has<Content>(rule) || has<RegexTest>(rule);
    program.byte_prefilter = find_byte_prefilter(rule.checks);
    program.steps = plan_steps(rule.checks, !program.can_resume);
    plan_decodings(program);

    for (std::size_t i = 0; i < rule.checks.size(); ++i)
        if (const auto* regex = std::get_if<RegexTest>(&rule.checks[i]))
            program.restarts_cheaply &= regex->compiled->automaton.exact() &&
                                        !regex->compiled->looks_ahead &&
                                        (regex->negated || !program.steps[i].cursor_matters);

    bool cursor_at_start = true;
    for (const Check& check : rule.checks) {
        std::visit(
            [&](const auto& kind) {
                if (!sees_edges(kind, cursor_at_start)) return;
                program.sees_edges = true;
                program.restart = std::max(program.restart, restart_for(kind, cursor_at_start));
            },
            check);
        if (use_of(check).sets_cursor) cursor_at_start = std::holds_alternative<Select>(check);
        program.can_recur |= std::visit([](const auto& kind) { return floats(kind); }, check);
        if (const auto* content = std::get_if<Content>(&check))
            program.longest_content = std::max(program.longest_content, content->bytes.size());
    }
    return program;
}

}  // namespace fyke
