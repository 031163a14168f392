// The keywords that read files, whichever protocol carries them.
#include <fmt/core.h>

#include <algorithm>
#include <array>

#include "engine/base/text.h"
#include "engine/protocol/file/magic.h"
#include "engine/rule/file_types.h"
#include "engine/rule/keyword.h"

namespace fyke {
namespace file_rules {

void need(Draft& draft, FileNeed what) { draft.rule.file_needs |= bit(what); }

void need_magic(Arguments& arguments, Draft& draft) {
    static const Result<void> loads = FileMagic::load().map([](const FileMagic& /*magic*/) {});
    if (!loads) arguments.refuse(arguments.keyword(), loads.error());
    need(draft, FileNeed::magic);
}

void add_test(Draft& draft, FileNeed what, FileCondition condition) {
    need(draft, what);
    draft.add(FileTest{.condition = std::move(condition)});
}

// The older keywords take a content, whose quotes may be left out, and ignore its case.
Content parse_text(Arguments& arguments, const Draft& draft) {
    std::string_view text = arguments.whole();
    const bool negated = Arguments::negation(text);
    const std::string quoted =
        text.starts_with('"') ? std::string(text) : fmt::format("\"{}\"", text);
    Arguments inner(arguments.keyword(), quoted);
    Draft scratch{.dialect = draft.dialect, .definitions = draft.definitions};
    find_keyword("content", draft.dialect)->parse(inner, scratch);
    if (auto parsed = inner.finish(); !parsed)
        arguments.refuse(text, std::move(parsed.error().message), std::move(parsed.error().help));
    return {.bytes = std::get<Content>(scratch.rule.checks.back()).bytes,
            .caseless = true,
            .negated = negated};
}

void parse_name(Arguments& /*arguments*/, Draft& draft) {
    need(draft, FileNeed::name);
    draft.add(Select{BufferSpec(file_name_field)});
}

void parse_filename(Arguments& arguments, Draft& draft) {
    need(draft, FileNeed::name);
    draft.add(parse_text(arguments, draft), BufferSpec(file_name_field));
}

void parse_fileext(Arguments& arguments, Draft& draft) {
    const Content text = parse_text(arguments, draft);
    add_test(draft, FileNeed::name, {FileCondition::NameEnds{"." + text.bytes, text.negated}});
}

void parse_magic(Arguments& arguments, Draft& draft) {
    need_magic(arguments, draft);
    draft.add(Select{BufferSpec(file_magic_field)});
}

void parse_filemagic(Arguments& arguments, Draft& draft) {
    need_magic(arguments, draft);
    draft.add(parse_text(arguments, draft), BufferSpec(file_magic_field));
}

void parse_file_type(Arguments& arguments, Draft& draft) {
    need_magic(arguments, draft);
    add_test(draft, FileNeed::magic, {parse_file_types(arguments)});
}

// Removes a number and its unit.
std::int64_t take_size(Arguments& arguments, std::string_view& text) {
    const std::string_view written = trim(text.substr(0, find_any(text, "<>=!-")));
    text.remove_prefix(find_any(text, "<>=!-"));
    const std::string_view digits = written.substr(0, find_other(written, "0123456789"));
    const std::string_view unit = trim(written.substr(digits.size()));
    const std::size_t power =
        unit.empty() ? 0 : arguments.choice(unit, {"kb", "mb", "gb", "kib", "mib", "gib"}) % 3 + 1;
    const std::int64_t scale = std::int64_t{1} << 10 * power;
    return arguments.number(digits, {.max = (INT64_MAX - 1) / scale}) * scale;
}

void parse_filesize(Arguments& arguments, Draft& draft) {
    const std::string_view whole = trim(arguments.whole(), " \t\"");
    std::string_view text = whole;
    std::string in_bytes;
    while (!text.empty()) {
        in_bytes += as_text(as_bytes(text).first(find_other(text, "<>=!-")));
        text.remove_prefix(find_other(text, "<>=!-"));
        in_bytes += std::to_string(take_size(arguments, text));
    }
    // Suricata's ranges leave out both ends, however they are written.
    if (const std::size_t dash = in_bytes.find('-'); dash != npos) in_bytes.replace(dash, 1, "<>");
    Arguments inner(arguments.keyword(), in_bytes);
    const Range range = inner.range(inner.whole(), {.max = INT64_MAX - 1});
    if (auto parsed = inner.finish(); !parsed)
        arguments.refuse(whole, std::move(parsed.error().message), std::move(parsed.error().help));
    add_test(draft, FileNeed::size,
             {FileCondition::Size{range.lowest, range.highest, range.negated}});
}

// A line starts with the hash, as md5sum's do. That puts a backslash first if it escapes the name.
std::optional<FileDigest> parse_digest(std::string_view line, FileNeed hash) {
    if (line.starts_with('\\')) line.remove_prefix(1);
    const Bytes digits = as_bytes(line.substr(0, find_other(line, "0123456789abcdefABCDEF")));
    if (digits.size() != 2 * digest_size(hash)) return std::nullopt;
    FileDigest digest{};
    for (std::size_t i = 0; i < digits.size(); i += 2)
        digest[i / 2] =
            static_cast<std::uint8_t>(hex_value(digits[i]) * 16 + hex_value(digits[i + 1]));
    return digest;
}

template <FileNeed hash>
void parse_hash_list(Arguments& arguments, Draft& draft) {
    std::string_view name = arguments.whole();
    const bool negated = Arguments::negation(name);
    const auto list = draft.definitions.read_list(name);
    if (!list) return arguments.refuse(name, list.error().message, list.error().help);
    auto digests = std::make_shared<std::vector<FileDigest>>();
    for (const ListLine& line : (*list)->lines()) {
        if (const auto digest = parse_digest(line.text, hash))
            digests->push_back(*digest);
        else
            draft.definitions.lists.refuse(**list, line,
                                           fmt::format("a hash for {} has {} hexadecimal digits",
                                                       arguments.keyword(), 2 * digest_size(hash)));
    }
    std::ranges::sort(*digests);
    add_test(draft, hash, {FileCondition::Listed{hash, std::move(digests), negated}});
}

void parse_filestore(Arguments& arguments, Draft& draft) {
    using enum FileStoring::Scope;
    FileStoring& storing = draft.rule.storing;
    storing = {file};
    if (!arguments.empty()) {
        const std::size_t way = arguments.choice(
            arguments.next(""), {"request", "to_server", "response", "to_client", "both"});
        storing.directions = {way < 2 || way == 4, way >= 2};
    }
    if (!arguments.empty())
        storing.scope =
            std::array{file, transaction, flow,
                       flow}[arguments.choice(arguments.next(""), {"file", "tx", "ssn", "flow"})];
    need(draft, FileNeed::name);
    add_test(draft, FileNeed::copy, {FileCondition::Exists{}});
}

constexpr auto rows = std::to_array<Keyword>({
    {"file.name", "Chooses the file's name.", "file.name;", parse_name},
    {"filename", "The file's name has this text, in any case.", R"(filename:"invoice";)",
     parse_filename, true},
    {"fileext", "The file's name ends in a dot and this text, in any case.", R"(fileext:"pdf";)",
     parse_fileext, true},
    {"file.magic", "Chooses what libmagic says of the file's first 4 KiB.", "file.magic;",
     parse_magic},
    {"filemagic", "What libmagic says has this text, in any case.", R"(filemagic:"PDF document";)",
     parse_filemagic, true},
    {"file_type", "Snort 3: the file is of one of these types.", R"(file_type:"MSEXE PDF,1.7";)",
     parse_file_type},
    {"filesize", "Compares the file's size, in bytes, `KB`, `MB` or `GB`.", "filesize:>10MB;",
     parse_filesize, true},
    {"filemd5", "The file's MD5 is on a list, or with `!` is not.", "filemd5:md5.lst;",
     parse_hash_list<FileNeed::md5>, true},
    {"filesha1", "The same for SHA-1.", "filesha1:sha1.lst;", parse_hash_list<FileNeed::sha1>,
     true},
    {"filesha256", "The same for SHA-256.", "filesha256:sha256.lst;",
     parse_hash_list<FileNeed::sha256>, true},
    {"filestore", "Stores the file. It may take a direction, and then `file`, `tx` or `flow`.",
     "filestore;", parse_filestore, true},
});

bool reads_file_data(const Check& check) {
    const Select* select = buffer_named_by(check);
    return select != nullptr && select->buffer.is(file_field);
}

// To Suricata, `smb` is that alone, calls and files are also found in it, and `ftp` has files.
void settle_suricatas_services(Rule& rule) {
    static const ServiceSet calls = services_named("dcerpc"), both = services_named("smb"),
                            ftp = services_named("ftp"), ftp_data = services_named("ftp-data");
    if (rule.services == both)
        rule.services &= ~calls;
    else if (rule.services == calls)
        rule.services = both;
    if (rule.file_needs == 0 && std::ranges::none_of(rule.checks, reads_file_data)) return;
    if (rule.services == ftp) rule.services = ftp_data;
    if (!std::exchange(rule.names_services, true)) rule.services = services_with(file_name_field);
}

}  // namespace file_rules

KeywordFamily file_keywords() { return {"Files", file_rules::rows}; }

void settle_files(Draft& draft) {
    Rule& rule = draft.rule;
    if (rule.is_suricatas) file_rules::settle_suricatas_services(rule);
    if (rule.file_needs == 0) return;
    if (!std::exchange(rule.names_services, true)) rule.services = services_with(file_name_field);
    // What may wait for more of the file comes last, so that the rest sees the bytes as they pass.
    std::ranges::stable_partition(rule.checks, [](const Check& check) {
        const auto* test = std::get_if<FileTest>(&check);
        return test == nullptr || !test->condition.may_wait();
    });
}

}  // namespace fyke
