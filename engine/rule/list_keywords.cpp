// The keywords that look something up. Those on addresses are parsed in address_lists.cpp.
#include <fmt/core.h>

#include <algorithm>
#include <array>

#include "engine/base/limit.h"
#include "engine/base/text.h"
#include "engine/rule/dataset.h"
#include "engine/rule/state_keywords.h"

namespace fyke {
namespace list_rows {
namespace {

constexpr std::array<std::string_view, 5> type_names{"string", "md5", "sha256", "ipv4", "ip"};
constexpr std::size_t largest_memcap = 1 << 30;

// What a rule or the settings say of a dataset.
struct DatasetOptions {
    std::optional<DatasetType> type{};
    const ListFile* loaded = nullptr;
    std::string saved_as{};
    std::size_t memcap = fixed_limit::dataset_changes;
};

Result<DatasetType> type_named(std::string_view name) {
    const auto* const type = std::ranges::find(type_names, name == "ipv6" ? "ip" : name);
    if (type != type_names.end()) return static_cast<DatasetType>(type - type_names.begin());
    return fail(fmt::format("a dataset's type is string, md5, sha256, ipv4 or ip, not '{}'", name));
}

Result<DatasetOptions> options_of(const DatasetDeclaration& declared, const ListFile* loaded,
                                  Definitions& definitions) {
    DatasetOptions options{.loaded = loaded,
                           .saved_as = declared.state.empty() ? declared.save : declared.state};
    if (!declared.type.empty()) {
        const auto type = type_named(lower_case(declared.type));
        if (!type) return fail(type.error());
        options.type = *type;
    }
    if (!declared.state.empty() && (loaded != nullptr || !declared.save.empty()))
        return fail("'state' is both 'load' and 'save', and cannot go with either");
    if (options.saved_as.empty()) return options;
    if (const auto checked = ListFiles::check_name(options.saved_as); !checked)
        return fail(checked.error());
    const auto& read_state = definitions.list_sources.read_state;
    if (declared.state.empty() || !read_state || definitions.datasets.contains(declared.name))
        return options;
    auto saved = read_state(declared.state);
    if (!saved) return fail(saved.error());
    if (!*saved) return options;
    return definitions.lists.keep(std::move(**saved)).map([&](const ListFile* list) {
        options.loaded = list;
        return options;
    });
}

// A line is an entry, and may go on with a comma and a reputation.
void fill(Dataset& dataset, const ListFile& list, ListFiles& lists) {
    const DatasetType type = dataset.spec().type;
    dataset.reserve(list.lines().size());
    std::string entry;
    for (const ListLine& line : list.lines()) {
        const std::size_t comma = line.text.find(',');
        const auto reputation =
            comma == npos ? 0 : parse_unsigned(trim(line.text.substr(comma + 1)));
        if (const auto read = decode_entry(type, trim(line.text.substr(0, comma)), entry); !read)
            lists.refuse(list, line, read.error(),
                         type == DatasetType::string
                             ? "a string is written as by `printf %s example.com | base64 -w0`"
                             : "");
        else if (!reputation || *reputation > UINT16_MAX)
            lists.refuse(list, line, "a reputation is a number from 0 to 65535");
        else
            dataset.load(entry, static_cast<Dataset::Reputation>(*reputation));
    }
}

// Later rules need only name a dataset, and must not say anything else of it.
Result<std::shared_ptr<Dataset>> define(const std::string& name, const DatasetOptions& options,
                                        Definitions& definitions) {
    const std::string path = options.loaded != nullptr ? options.loaded->path() : "";
    if (const auto known = definitions.datasets.find(name); known != definitions.datasets.end()) {
        const Dataset::Spec& spec = known->second->spec();
        if (options.type.value_or(spec.type) == spec.type &&
            (path.empty() || path == spec.loaded_from) &&
            (options.saved_as.empty() || options.saved_as == spec.saved_as))
            return known->second;
        return fail(fmt::format("the dataset {} already has another type or file", name));
    }
    if (!options.type) return fail(fmt::format("the dataset {} needs a type", name));
    for (const auto& [other, dataset] : definitions.datasets)
        if (!options.saved_as.empty() && dataset->spec().saved_as == options.saved_as)
            return fail(fmt::format("the dataset {} is already saved under that name", other));
    const auto dataset = std::make_shared<Dataset>(
        Dataset::Spec{name, *options.type, path, options.saved_as, options.memcap},
        definitions.list_sources.hash_seed);
    if (options.loaded != nullptr) fill(*dataset, *options.loaded, definitions.lists);
    return definitions.datasets[name] = dataset;
}

// If the settings declare it, and no rule has named it yet.
Result<void> define_declared(std::string_view name, Definitions& definitions) {
    const ListSources& sources = definitions.list_sources;
    const auto declared = std::ranges::find(sources.datasets, name, &DatasetDeclaration::name);
    if (declared == sources.datasets.end() || definitions.datasets.contains(name)) return {};
    Result<const ListFile*> list = nullptr;
    if (!declared->load.empty())
        list = sources.read_path(declared->load)
                   .and_then(std::bind_front(&ListFiles::keep, &definitions.lists));
    return list
        .and_then([&](const ListFile* file) { return options_of(*declared, file, definitions); })
        .and_then([&](const DatasetOptions& options) {
            return define(declared->name, options, definitions);
        })
        .map([](const auto& /*dataset*/) {});
}

std::size_t read_memcap(Arguments& arguments, std::string_view text) {
    const std::size_t digits = find_other(text, "0123456789");
    const std::size_t unit = arguments.choice(trim(text.substr(digits)),
                                              {"", "b", "kb", "kib", "mb", "mib", "gb", "gib"});
    const auto count = static_cast<std::size_t>(arguments.number(text.substr(0, digits)));
    return count == 0 ? fixed_limit::dataset_changes
                      : std::min(count << unit / 2 * 10, largest_memcap);
}

void add_lookup(Arguments& arguments, Draft& draft, std::string_view name, DatasetTest test) {
    Definitions& definitions = draft.definitions;
    const auto take = [&](std::string_view key) {
        return std::string(trim(arguments.named(key).value_or(""), "\""));
    };
    const DatasetDeclaration declared{std::string(name), take("type"), "", take("save"),
                                      take("state")};
    const auto load = arguments.named("load");
    const std::size_t memcap = read_memcap(arguments, arguments.named("memcap").value_or("0"));
    arguments.number_or(arguments.named("hashsize"), 0U);  // The table finds its own size.
    if (const auto format = arguments.named("format")) arguments.choice(*format, {"csv"});
    if (const Select* chosen = draft.last_select(); chosen == nullptr || *chosen == Select{})
        arguments.refuse(arguments.keyword(),
                         fmt::format("{} must follow a sticky buffer", arguments.keyword()));
    if (!arguments.finish()) return;

    const Parsed<const ListFile*> list = load ? definitions.read_list(*load) : nullptr;
    if (!list) return arguments.refuse(list.error().where, list.error().message);
    const auto dataset = define_declared(name, definitions)
                             .and_then([&] { return options_of(declared, *list, definitions); })
                             .and_then([&](DatasetOptions options) {
                                 options.memcap = memcap;
                                 return define(declared.name, options, definitions);
                             });
    if (!dataset) return arguments.refuse(name, dataset.error());
    test.name = name;
    test.dataset = *dataset;
    draft.add(std::move(test));
}

void parse_dataset(Arguments& arguments, Draft& draft) {
    const auto operation = static_cast<DatasetTest::Operation>(
        arguments.choice(arguments.next("an operation"), {"set", "unset", "isset", "isnotset"}));
    add_lookup(arguments, draft, arguments.next("a name"), {.operation = operation});
}

void parse_datarep(Arguments& arguments, Draft& draft) {
    const std::string_view name = arguments.next("a name");
    const std::size_t sign = arguments.choice(arguments.next("a comparison"), {"<", "==", ">"});
    const auto value =
        static_cast<std::int32_t>(arguments.number(arguments.next("a value"), {.max = UINT16_MAX}));
    add_lookup(arguments, draft, name,
               {.lowest = std::array{0, value, value + 1}[sign],
                .highest = std::array{value - 1, value, INT32_MAX}[sign]});
}

constexpr auto rows = std::to_array<Keyword>({
    {"dataset",
     "Looks the whole buffer up in a [list](lists.md): `isset`, `isnotset`, `set` or `unset`. "
     "Takes `type`, `load`, `save`, `state`, `memcap` and `hashsize`.",
     "http.host; dataset:set, hosts, type string;", parse_dataset, true},
    {"datarep", "Compares the reputation that a list gives the buffer: `<`, `==` or `>`.",
     "http.host; datarep:scores, >, 200, type string, load scores.rep;", parse_datarep, true},
    {"iprep",
     "Compares the score that `src`, `dst`, `any` or `both` has in a category, or tests it with "
     "`isset` or `isnotset`.",
     "iprep:dst, CnC, >, 30;", parse_iprep, true},
    {"geoip", "`src`, `dst`, `any` or `both` is in one of these countries, or with `!` in another.",
     "geoip:src, NZ, AU;", parse_geoip, true},
});

}  // namespace
}  // namespace list_rows

KeywordFamily list_keywords() { return {"Lists", list_rows::rows}; }

}  // namespace fyke
