#include "daemon/settings/service_keys.h"

#include <fmt/core.h>
#include <netinet/in.h>
#include <sched.h>

#include <algorithm>
#include <array>
#include <charconv>

#include "daemon/settings/values.h"
#include "daemon/system/cores.h"
#include "daemon/system/log.h"
#include "engine/base/text.h"
#include "engine/rule/definitions.h"

namespace fyke {
namespace {

constexpr std::size_t most_workers = 64;

}  // namespace

// What rules write as `any`, `!` or a variable could turn inspection off by a slip.
Result<AddressSet> parse_networks(std::string_view text) {
    AddressSet all;
    for (const std::string_view item : split(text, ",")) {
        const auto parsed = Definitions().addresses(item);
        if (!parsed || !parse_address(item.substr(0, item.find('/'))))
            return fail(fmt::format(
                "expected an address or a network such as 10.1.0.0/16, not '{}'", item));
        all = all | *parsed;
    }
    if (all.empty()) return fail("expected an address or a network such as 10.1.0.0/16");
    return all;
}

Result<void> set_worker_count(Settings& settings, std::string_view text) {
    return parse_count(text, {0, most_workers}).map([&](std::size_t count) {
        // Asked once, since a reload reads the settings on a thread that keeps off some cores.
        static const std::size_t cores = allowed_cores().size();
        settings.workers.count = count > 0 ? count : std::min(cores, most_workers);
    });
}

Result<void> add_cores(Settings& settings, std::string_view text) {
    for (const std::string_view range : split(text, ",")) {
        const std::size_t dash = range.find('-');
        const auto first = parse_unsigned(trim(range.substr(0, dash)));
        const auto last = parse_unsigned(trim(range.substr(dash + 1)));
        if (!first || !last || *first > *last || *last >= CPU_SETSIZE)
            return fail(fmt::format("expected a core or a range such as 2-5, not '{}'", range));
        for (std::size_t core = *first; core <= *last; ++core) {
            if (std::ranges::count(settings.workers.cores, core) == 1)
                log_warning(fmt::format(
                    "workers.cores lists core {} more than once; threads that share a core "
                    "slow each other down",
                    core));
            settings.workers.cores.push_back(core);
        }
    }
    return {};
}

// iptables writes a range with a colon.
Result<void> set_queues(Settings& settings, std::string_view text) {
    settings.nfqueue.count = 0;
    if (text.empty()) return {};
    const std::size_t dash = text.find_first_of("-:");
    const auto first = parse_unsigned(trim(text.substr(0, dash)));
    const auto last = parse_unsigned(trim(text.substr(dash + 1)));
    if (!first || !last || *first > *last || *last > UINT16_MAX)
        return fail(fmt::format(
            "expected a queue from 0 to 65535, or a range such as 0-3, not '{}'", text));
    if (*last - *first >= most_workers)
        return fail(fmt::format("{} is more than {} queues", text, most_workers));
    settings.nfqueue.first = *first;
    settings.nfqueue.count = *last - *first + 1;
    return {};
}

Result<void> add_kernel_bypass(Settings& settings, std::string_view text) {
    constexpr std::array<std::string_view, 2> names{"encrypted", "passed"};
    return parse_choice(text, names).map([&](std::size_t index) {
        NfqueueSettings& nfqueue = settings.nfqueue;
        (names[index] == "passed" ? nfqueue.bypasses_passed : nfqueue.bypasses_encrypted) = true;
    });
}

Result<std::uint32_t> parse_mark(std::string_view text) {
    const bool is_hex = text.starts_with("0x") || text.starts_with("0X");
    const char* const end = std::to_address(text.end());
    std::uint32_t mark = 0;
    if (std::from_chars(text.data() + (is_hex ? 2 : 0), end, mark, is_hex ? 16 : 10).ptr != end ||
        mark == 0)
        return fail(fmt::format("expected a mark from 0x1 to 0xffffffff, not '{}'", text));
    return mark;
}

Result<void> set_steering(Settings& settings, std::string_view text) {
    constexpr std::array<std::string_view, 3> names{"auto", "software", "ports"};
    return parse_choice(text, names).map([&](std::size_t index) {
        settings.workers.steer_in_software = names[index] != "ports";
    });
}

Result<void> add_bypass(Settings& settings, std::string_view text) {
    return parse_networks(text).map(
        [&](const AddressSet& networks) { settings.bypass = settings.bypass | networks; });
}

Result<void> set_metrics(Settings& settings, std::string_view text) {
    settings.metrics.reset();
    if (text.empty()) return {};
    const std::size_t colon = text.rfind(':');
    const std::string_view host = colon == text.npos ? "" : trim(text.substr(0, colon), "[]");
    const auto address =
        host.empty() || host == "localhost" ? Address::v4(INADDR_LOOPBACK) : parse_address(host);
    const auto port = parse_unsigned(text.substr(colon + 1));
    if (!address || !port || *port == 0 || *port > UINT16_MAX)
        return fail(
            fmt::format("expected a port, or ADDRESS:PORT as in 0.0.0.0:9477, not '{}'", text));
    settings.metrics = {*address, static_cast<std::uint16_t>(*port)};
    return {};
}

}  // namespace fyke
