#include "daemon/ports/capture_list.h"

#include <fmt/core.h>

#include <algorithm>
#include <cstring>
#include <filesystem>
#include <map>

#include "daemon/ports/capture.h"
#include "daemon/system/input_stream.h"

namespace fyke {
namespace {

namespace fs = std::filesystem;

std::string uncompressed_path(const CapturePath& capture) {
    return std::string(without_compression_suffix(capture.path));
}

bool is_before_by_name(const CapturePath& one, const CapturePath& other) {
    const int order = strverscmp(uncompressed_path(one).c_str(), uncompressed_path(other).c_str());
    return order != 0 ? order < 0 : one.path < other.path;
}

struct NumberedPath {
    std::string before;
    std::string number{};  // The last in the file's name; empty if there is none.
    std::string after{};
};

NumberedPath split_at_number(const CapturePath& capture) {
    constexpr std::string_view digits = "0123456789";
    const std::string path = uncompressed_path(capture);
    const std::size_t last = path.find_last_of(digits);
    if (last == std::string::npos || path.find('/', last) != std::string::npos) return {path};
    const std::size_t first = path.find_last_not_of(digits, last) + 1;
    return {path.substr(0, first), path.substr(first, last + 1 - first), path.substr(last + 1)};
}

// tcpdump -C gives its first part no number: eth0.pcap is followed by eth0.pcap1.
bool are_parts(const CapturePath& one, const CapturePath& next) {
    const auto stem = [](const CapturePath& capture) {
        const NumberedPath path = split_at_number(capture);
        return path.before + path.after;
    };
    return one.is_from_folder == next.is_from_folder && one.path != next.path &&
           (stem(next) == uncompressed_path(one) || stem(next) == stem(one));
}

// Programs that use their numbers again put them at the end of the name, or count from 0. People
// number unrelated captures otherwise, as in test-1.pcap. `parts` are sorted by name.
bool may_be_ring(std::span<const CapturePath> parts) {
    const std::string first = split_at_number(parts.front()).number;
    return split_at_number(parts.back()).after.empty() ||
           (!first.empty() && first.find_first_not_of('0') == std::string::npos);
}

// A shell sorts by bytes, or in most locales without regard to punctuation.
bool is_in_wildcard_order(std::span<const CapturePath> parts) {
    return std::ranges::is_sorted(parts, {}, &CapturePath::path) ||
           std::ranges::is_sorted(parts, {}, [](const CapturePath& part) {
               std::string path = part.path;
               std::erase_if(path, [](char each) { return std::strchr("._-", each) != nullptr; });
               return path;
           });
}

void sort_by_first_packet(std::span<CapturePath> parts) {
    std::map<std::string, std::optional<Time>> starts;
    for (const CapturePath& part : parts) {
        // A pipe can be read only once.
        if (std::error_code error; part.path == "-" || !fs::is_regular_file(part.path, error))
            return;
        if (const auto port = CapturePort::open(part.path))
            starts[part.path] = (*port)->latest_time();
    }
    std::ranges::stable_sort(parts, {}, [&](const CapturePath& part) { return starts[part.path]; });
}

void sort_parts(std::span<CapturePath> captures) {
    while (!captures.empty()) {
        std::size_t count = 1;
        while (count < captures.size() && are_parts(captures[count - 1], captures[count])) ++count;
        const auto parts = captures.first(count);
        if (count > 1 && (parts[0].is_from_folder || is_in_wildcard_order(parts))) {
            std::ranges::sort(parts, is_before_by_name);
            if (may_be_ring(parts)) sort_by_first_packet(parts);
        }
        captures = captures.subspan(count);
    }
}

}  // namespace

Result<std::vector<CapturePath>> list_captures(std::span<const std::string> named) {
    std::vector<CapturePath> captures;
    for (const std::string& path : named) {
        std::error_code error;
        if (path == "-" || !fs::is_directory(path, error)) {
            captures.push_back({path});
            continue;
        }
        const auto first = std::ssize(captures);
        for (fs::recursive_directory_iterator entry(path, error), end; entry != end;
             entry.increment(error))
            if (entry->is_regular_file(error)) captures.push_back({entry->path(), true});
        if (error) return fail(fmt::format("cannot read all of {}: {}", path, error.message()));
        std::sort(captures.begin() + first, captures.end(), is_before_by_name);
    }
    sort_parts(captures);
    return captures;
}

}  // namespace fyke
