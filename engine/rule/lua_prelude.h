// The Lua that runs before a configuration, and returns all that the configuration may use. It is
// given Lua's own globals and the sandbox's functions.
//
// Lua counts no steps within a library call, so the calls that can run long are charged in advance.
#pragma once

#include <string_view>

namespace fyke {

inline constexpr std::string_view lua_prelude = R"lua(
local spend, include, dofile, declare_helpers = ...
local find, match, gmatch, sub = string.find, string.match, string.gmatch, string.sub

local function charge(library, name, cost)
    local call = library[name]
    library[name] = function(...)
        spend(cost(...))
        return call(...)
    end
end

-- At worst, a search tries every length of every repeat at every start.
local function search_cost(subject, pattern)
    subject, pattern = tostring(subject), tostring(pattern)
    local tries, at = sub(pattern, 1, 1) == '^' and 1.0 or #subject + 1.0, 1
    while at <= #pattern do
        local item = match(pattern, '^%%.', at) or sub(pattern, at, at)
        if item == '[' then
            local last = at + #match(pattern, '^%[%^?', at)
            repeat
                last = last + (sub(pattern, last, last) == '%' and 2 or 1)
            until last > #pattern or sub(pattern, last, last) == ']'
            item = sub(pattern, at, last)
        end
        at = at + #item
        local repeats = match(pattern, '^[*+?-]', at)
        if item == '%b' then
            tries = tries * (#subject + 1)
        elseif repeats and item ~= '(' and item ~= ')' and at < #pattern then
            local longest = 1
            if repeats ~= '?' then
                spend(#subject * #item / 16)
                for run in gmatch(subject, item .. '+') do longest = math.max(longest, #run) end
            end
            tries, at = tries * (longest + 1), at + 1
        end
    end
    return tries * (#pattern + 1) / 64
end

local function size(list) return type(list) == 'table' and #list or 0 end

for _, name in ipairs({ 'match', 'gmatch', 'gsub' }) do charge(string, name, search_cost) end
charge(string, 'find', function(subject, pattern, _, is_plain)
    return is_plain and #tostring(subject) * #tostring(pattern) / 64 or search_cost(subject, pattern)
end)
charge(string, 'rep', function(_, times) return (tonumber(times) or 0) / 16 end)
charge(table, 'insert', function(list, _, value) return value == nil and 0 or size(list) / 4 end)
charge(table, 'remove', function(list, at) return at and size(list) / 4 or 0 end)
charge(table, 'sort', function(list) return size(list) * 20.0 end)
charge(table, 'concat', size)
charge(table, 'unpack', size)
string.dump, table.move = nil, nil

-- Snort runs LuaJIT, which has these from Lua 5.1.
table.getn = size
math.pow = function(base, power) return base ^ power end

return {
    assert = assert, error = error, ipairs = ipairs, next = next, pairs = pairs, pcall = pcall,
    select = select, tonumber = tonumber, tostring = tostring, type = type, unpack = table.unpack,
    print = function() end,
    math = math, string = string, table = table, os = { getenv = os.getenv },
    include = include, dofile = dofile,
    snort_whitelist_append = declare_helpers, snort_whitelist_add_prefix = function() end,
    -- The Snort whose settings fyke reads.
    SNORT_VERSION = '3.12.0.0', SNORT_MAJOR_VERSION = 3, SNORT_MINOR_VERSION = 12,
    SNORT_PATCH_VERSION = 0, SNORT_SUBLEVEL_VERSION = 0, _VERSION = _VERSION,
}
)lua";

}  // namespace fyke
