// This is Lua's C++ build, whose errors are exceptions, so they may pass through destructors.
#include "engine/rule/lua_sandbox.h"

#include <fmt/core.h>
// Not lua.hpp, which asks for C's names. Debian 13's Lua for C++ does not have those.
#include <lauxlib.h>
#include <lua.h>
#include <lualib.h>

#include <algorithm>
#include <cstdlib>
#include <memory>

#include "engine/base/text.h"
#include "engine/rule/input_limits.h"
#include "engine/rule/lua_prelude.h"
#include "engine/rule/plain_text.h"

namespace fyke {
namespace {

constexpr int steps_between_hooks = 1000;
constexpr std::size_t bytes_in_a_step = 512;
constexpr int deepest_setting = 4;  // As in ips.variables.nets.HOME_NET.

// Keys in Lua's registry.
constexpr const char* script_globals = "fyke.globals";
constexpr const char* script_library = "fyke.library";
constexpr const char* script_environment = "fyke.environment";

struct Sandbox {
    const SourceFile& file;
    std::span<const Variable> pinned;
    const ReadInclude& read_include;
    LuaRun run{};
    std::vector<std::string> open_files{};
    std::optional<LuaPlace> error_place{};
    std::int64_t steps_left = rule_limit::lua_steps;
    std::size_t memory = 0;
    std::size_t copied_bytes = 0;
};

Sandbox& sandbox_of(lua_State* lua) {
    void* sandbox = nullptr;
    lua_getallocf(lua, &sandbox);
    return *static_cast<Sandbox*>(sandbox);
}

void* allocate_for_lua(void* owner, void* block, std::size_t old_size, std::size_t size) {
    Sandbox& sandbox = *static_cast<Sandbox*>(owner);
    const std::size_t others = sandbox.memory - (block != nullptr ? old_size : 0);
    if (size > rule_limit::lua_memory - others) return nullptr;
    void* resized = nullptr;
    if (size == 0)
        std::free(block);
    else if (resized = std::realloc(block, size); resized == nullptr)
        return nullptr;
    sandbox.memory = others + size;
    sandbox.steps_left -= static_cast<std::int64_t>(size / bytes_in_a_step);
    return resized;
}

std::string text_at(lua_State* lua, int index) {
    std::size_t size = 0;
    const char* text = luaL_checklstring(lua, index, &size);
    return {text, size};
}

int raise_error(lua_State* lua, const std::string& message) {
    lua_pushlstring(lua, message.data(), message.size());
    return lua_error(lua);
}

// A file's chunk is named "=" and its index in LuaRun::files, since Lua cuts long names short.
std::optional<LuaPlace> place_in_chunk(const LuaRun& run, std::string_view name, std::size_t line) {
    const auto index = parse_unsigned(trim(name, "="));
    if (!index || *index >= run.files.size()) return std::nullopt;
    return LuaPlace{run.files[*index].path, line};
}

LuaPlace running_place(lua_State* lua) {
    const Sandbox& sandbox = sandbox_of(lua);
    lua_Debug frame;
    for (int level = 0; lua_getstack(lua, level, &frame) != 0; ++level) {
        lua_getinfo(lua, "Sl", &frame);
        const auto line = static_cast<std::size_t>(std::max(frame.currentline, 1));
        if (auto place = place_in_chunk(sandbox.run, frame.source, line)) return *place;
    }
    return {sandbox.file.path, 0};
}

void count_steps(lua_State* lua, lua_Debug* frame);

// Once they are spent every instruction fails, so that pcall cannot carry on.
void spend_steps(lua_State* lua, std::int64_t steps) {
    if ((sandbox_of(lua).steps_left -= steps) >= 0) return;
    lua_sethook(lua, count_steps, LUA_MASKCOUNT, 1);
    raise_error(lua, fmt::format("the Lua takes more than {} steps, which is the limit",
                                 rule_limit::lua_steps));
}

void count_steps(lua_State* lua, lua_Debug* /*frame*/) { spend_steps(lua, steps_between_hooks); }

int lua_spend(lua_State* lua) {
    const double steps = luaL_checknumber(lua, 1);
    constexpr double too_many = rule_limit::lua_steps + 1;
    spend_steps(lua, steps > 0 ? static_cast<std::int64_t>(std::min(steps, too_many)) : 0);
    return 0;
}

// Leaves what the file returns on the stack.
void run_file(lua_State* lua, SourceFile file) {
    Sandbox& sandbox = sandbox_of(lua);
    if (sandbox.open_files.size() > rule_limit::include_depth ||
        std::ranges::count(sandbox.open_files, file.path) > 0)
        raise_error(lua, "these files include one another in a circle");
    if (auto plain = as_plain_text(file.text)) file.text = std::move(*plain);
    if (file.text.starts_with("\xEF\xBB\xBF")) file.text.erase(0, 3);
    if (file.text.starts_with("#!")) file.text.insert(0, "--");
    std::erase(file.text, '\r');
    spend_steps(lua, std::ssize(file.text) / 4 + rule_limit::lua_steps / rule_limit::includes);

    const std::string name = fmt::format("={}", sandbox.run.files.size());
    sandbox.run.files.push_back(file);
    if (luaL_loadbufferx(lua, file.text.data(), file.text.size(), name.c_str(), "t") != LUA_OK)
        lua_error(lua);
    lua_getfield(lua, LUA_REGISTRYINDEX, script_environment);
    lua_setupvalue(lua, -2, 1);
    sandbox.open_files.push_back(file.path);
    const auto close = [](Sandbox* running) { running->open_files.pop_back(); };
    const std::unique_ptr<Sandbox, decltype(close)> closer(&sandbox);
    lua_call(lua, 0, LUA_MULTRET);
}

// Without an `include`, which most often is Snort's defaults, the rest can still be used.
template <bool is_required>
int lua_include(lua_State* lua) {
    Sandbox& sandbox = sandbox_of(lua);
    spend_steps(lua, rule_limit::lua_steps / rule_limit::includes);
    auto file = sandbox.read_include(sandbox.open_files.back(), text_at(lua, 1));
    lua_settop(lua, 0);
    if (file) {
        run_file(lua, std::move(*file));
    } else if (is_required) {
        raise_error(lua, file.error());
    } else {
        const auto [path, line] = running_place(lua);
        sandbox.run.missing_includes.push_back(
            {.file = path, .line = line, .message = file.error()});
    }
    return lua_gettop(lua);
}

int lua_declare_helpers(lua_State* lua) {
    const std::string names = text_at(lua, 1);
    spend_steps(lua, std::ssize(names) * 4);
    for (const std::string_view name : split(names, " \t\n"))
        sandbox_of(lua).run.helper_names.emplace_back(name);
    return 0;
}

// So that it stays one member of whatever list the script joins it to.
std::string as_list_member(const Variable& variable) {
    if (variable.name.ends_with("_PORTS")) return fmt::format(" [{}] ", variable.value);
    const bool is_list = variable.value.find_first_of(", ") != npos;
    return is_list && !variable.name.ends_with("_PATH") ? fmt::format("[{}]", variable.value)
                                                        : variable.value;
}

int lua_read_global(lua_State* lua) {
    Sandbox& sandbox = sandbox_of(lua);
    const std::string name = text_at(lua, 2);
    const auto pinned = std::ranges::find(sandbox.pinned, name, &Variable::name);
    if (pinned != sandbox.pinned.end()) {
        if (std::ranges::count(sandbox.run.pinned_and_read, name) == 0)
            sandbox.run.pinned_and_read.push_back(name);
        lua_pushstring(lua, as_list_member(*pinned).c_str());
        return 1;
    }
    for (const char* table : {script_globals, script_library}) {
        lua_getfield(lua, LUA_REGISTRYINDEX, table);
        if (lua_getfield(lua, -1, name.c_str()) != LUA_TNIL) break;
    }
    return 1;
}

int lua_write_global(lua_State* lua) {
    constexpr std::int64_t steps = 20;
    const std::string name = text_at(lua, 2);
    spend_steps(lua, steps + std::ssize(name));
    sandbox_of(lua).run.places[name] = running_place(lua);
    lua_getfield(lua, LUA_REGISTRYINDEX, script_globals);
    lua_pushvalue(lua, 3);
    lua_setfield(lua, -2, name.c_str());
    return 0;
}

// The script's _ENV stays empty, so that each use of a global passes through the two above.
void make_environment(lua_State* lua) {
    for (const auto& [name, open] : {luaL_Reg{LUA_GNAME, luaopen_base},
                                     {LUA_STRLIBNAME, luaopen_string},
                                     {LUA_TABLIBNAME, luaopen_table},
                                     {LUA_MATHLIBNAME, luaopen_math},
                                     {LUA_OSLIBNAME, luaopen_os}})
        luaL_requiref(lua, name, open, 1);
    if (luaL_loadbufferx(lua, lua_prelude.data(), lua_prelude.size(), "=fyke", "t") != LUA_OK)
        lua_error(lua);
    for (const lua_CFunction function :
         {lua_spend, &lua_include<false>, &lua_include<true>, lua_declare_helpers})
        lua_pushcfunction(lua, function);
    lua_call(lua, 4, 1);

    lua_newtable(lua);
    lua_newtable(lua);
    const luaL_Reg access[] = {{"__index", lua_read_global}, {"__newindex", lua_write_global}, {}};
    luaL_setfuncs(lua, access, 0);
    lua_setmetatable(lua, -2);
    lua_pushvalue(lua, -1);
    lua_setfield(lua, LUA_REGISTRYINDEX, script_environment);
    lua_setfield(lua, -2, LUA_GNAME);
    lua_setfield(lua, LUA_REGISTRYINDEX, script_library);
    lua_newtable(lua);
    lua_setfield(lua, LUA_REGISTRYINDEX, script_globals);
}

// Of the value on top of the stack. LuaJIT has no integers, so 10 / 2 is written 5.
std::optional<std::string> scalar_text(lua_State* lua) {
    int is_whole = 0;
    switch (lua_type(lua, -1)) {
        case LUA_TBOOLEAN: return lua_toboolean(lua, -1) != 0 ? "true" : "false";
        case LUA_TSTRING: return text_at(lua, -1);
        case LUA_TNUMBER:
            if (const lua_Integer whole = lua_tointegerx(lua, -1, &is_whole); is_whole != 0)
                return std::to_string(whole);
            return fmt::format("{}", lua_tonumber(lua, -1));
        default: return std::nullopt;
    }
}

// Takes it off the stack. The copy counts as memory too, since Lua shares what this repeats.
LuaValue copy_value(lua_State* lua, std::string key, int depth) {
    LuaValue value{std::move(key), scalar_text(lua)};
    std::size_t& copied = sandbox_of(lua).copied_bytes;
    copied += sizeof(value) + value.key.size() + (value.text ? value.text->size() : 0);
    if (copied > rule_limit::lua_memory) raise_error(lua, "not enough memory");
    if (lua_istable(lua, -1)) value.table = lua_topointer(lua, -1);
    if (value.table != nullptr && depth < deepest_setting) {
        luaL_checkstack(lua, 4, nullptr);
        std::map<lua_Number, LuaValue> items;
        for (lua_pushnil(lua); lua_next(lua, -2) != 0;) {
            const bool is_named = lua_type(lua, -2) == LUA_TSTRING;
            LuaValue member = copy_value(lua, is_named ? text_at(lua, -2) : "", depth + 1);
            if (is_named)
                value.fields.push_back(std::move(member));
            else
                items[lua_tonumber(lua, -1)] = std::move(member);
        }
        std::ranges::sort(value.fields, {}, &LuaValue::key);
        for (auto& [index, item] : items) value.items.push_back(std::move(item));
    }
    lua_pop(lua, 1);
    return value;
}

int lua_main(lua_State* lua) {
    Sandbox& sandbox = sandbox_of(lua);
    make_environment(lua);
    lua_sethook(lua, count_steps, LUA_MASKCOUNT, steps_between_hooks);
    run_file(lua, sandbox.file);
    lua_settop(lua, 0);
    lua_getfield(lua, LUA_REGISTRYINDEX, script_globals);
    sandbox.run.globals = copy_value(lua, "", 0);
    return 0;
}

int lua_note_error(lua_State* lua) {
    sandbox_of(lua).error_place = running_place(lua);
    return 1;
}

// Lua's message starts with "CHUNK:LINE: " if Lua knows the place.
Diagnostic describe_error(const Sandbox& sandbox, std::string_view message) {
    LuaPlace place = sandbox.error_place.value_or(LuaPlace{sandbox.file.path, 0});
    const std::size_t colon = message.find(':');
    if (const std::size_t end = message.find(": "); end != npos && colon < end) {
        if (const auto line = parse_unsigned(message.substr(colon + 1, end - colon - 1))) {
            place = place_in_chunk(sandbox.run, message.substr(0, colon), *line).value_or(place);
            message.remove_prefix(end + 2);
        }
    }
    Diagnostic error{
        .file = place.file, .line = place.line, .message = std::string(message.substr(0, 1000))};
    if (message == "not enough memory")
        error.message = fmt::format("the Lua takes more than {} MiB of memory, which is the limit",
                                    rule_limit::lua_memory >> 20);
    else if (message.find("a nil value") != npos)
        error.help = "of Lua's library, fyke offers only string, table, math and os.getenv";
    return error;
}

}  // namespace

Result<LuaRun, Diagnostic> run_lua(const SourceFile& file, std::span<const Variable> pinned,
                                   const ReadInclude& read_include) {
    Sandbox sandbox{file, pinned, read_include};
    const std::unique_ptr<lua_State, void (*)(lua_State*)> owner(
        lua_newstate(allocate_for_lua, &sandbox), lua_close);
    lua_State* lua = owner.get();
    if (lua == nullptr) return fail(describe_error(sandbox, "not enough memory"));
    lua_pushcfunction(lua, lua_note_error);
    lua_pushcfunction(lua, lua_main);
    if (lua_pcall(lua, 0, 0, 1) == LUA_OK) return std::move(sandbox.run);
    return fail(describe_error(
        sandbox, lua_type(lua, -1) == LUA_TSTRING ? lua_tostring(lua, -1) : "the Lua has failed"));
}

}  // namespace fyke
