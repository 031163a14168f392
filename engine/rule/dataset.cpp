#include "engine/rule/dataset.h"

#include <arpa/inet.h>
#include <fmt/core.h>
#include <openssl/evp.h>

#include <algorithm>
#include <array>
#include <bit>
#include <mutex>

#include "engine/base/hash.h"
#include "engine/base/text.h"

namespace fyke {
namespace datasets {
namespace {

constexpr std::size_t md5_size = 16, sha256_size = 32, ipv4_size = 4, ipv6_size = 16;
constexpr std::size_t cost_of_change = 96;  // A node of the map and its bucket.

std::uint16_t tag_of(std::size_t hash) noexcept { return static_cast<std::uint16_t>(hash >> 48); }

unsigned char* bytes_of(std::string& text) { return reinterpret_cast<unsigned char*>(text.data()); }

Result<void> decode_base64(std::string_view text, std::string& entry) {
    const std::string_view digits = text.substr(0, text.find_last_not_of('=') + 1);
    std::string padded(digits);
    padded.resize((digits.size() + 3) / 4 * 4, 'A');
    entry.resize(padded.size());
    const int size =
        EVP_DecodeBlock(bytes_of(entry), bytes_of(padded), static_cast<int>(padded.size()));
    if (size <= 0 || digits.size() % 4 == 1 || digits.find('=') != npos ||
        (text.size() != digits.size() && text.size() != padded.size()))
        return fail("this is not base64");
    entry.resize(digits.size() * 3 / 4);
    return {};
}

Result<void> decode_hash(std::string_view text, std::size_t size, std::string& entry) {
    const auto is_digit = [](std::uint8_t byte) { return hex_value(byte) >= 0; };
    const Bytes digits = as_bytes(text);
    if (digits.size() != 2 * size || !std::ranges::all_of(digits, is_digit))
        return fail(fmt::format("this is not a hash of {} hexadecimal digits", 2 * size));
    entry.resize(size);
    for (std::size_t i = 0; i < size; ++i)
        entry[i] = static_cast<char>(hex_value(digits[2 * i]) << 4 | hex_value(digits[2 * i + 1]));
    return {};
}

Result<void> decode_address(std::string_view text, bool may_be_v6, std::string& entry) {
    const bool is_v6 = may_be_v6 && text.find(':') != npos;
    entry.resize(is_v6 ? ipv6_size : ipv4_size);
    if (inet_pton(is_v6 ? AF_INET6 : AF_INET, std::string(text).c_str(), entry.data()) == 1)
        return {};
    return fail(may_be_v6 ? "this is not an IP address" : "this is not an IPv4 address");
}

}  // namespace
}  // namespace datasets

Result<void> decode_entry(DatasetType type, std::string_view text, std::string& entry) {
    switch (type) {
        case DatasetType::string: return datasets::decode_base64(text, entry);
        case DatasetType::md5: return datasets::decode_hash(text, datasets::md5_size, entry);
        case DatasetType::sha256: return datasets::decode_hash(text, datasets::sha256_size, entry);
        case DatasetType::ipv4:
        case DatasetType::ip: break;
    }
    return datasets::decode_address(text, type == DatasetType::ip, entry);
}

std::string encode_entry(DatasetType type, std::string_view entry) {
    std::string text;
    if (type == DatasetType::string) {
        text.resize((entry.size() + 2) / 3 * 4);
        EVP_EncodeBlock(datasets::bytes_of(text), as_bytes(entry).data(),
                        static_cast<int>(entry.size()));
    } else if (type == DatasetType::md5 || type == DatasetType::sha256) {
        for (const std::uint8_t byte : as_bytes(entry)) text += fmt::format("{:02x}", byte);
    } else {
        std::array<char, INET6_ADDRSTRLEN> written{};
        text = inet_ntop(entry.size() == datasets::ipv4_size ? AF_INET : AF_INET6, entry.data(),
                         written.data(), written.size());
    }
    return text;
}

std::size_t Dataset::Hash::operator()(std::string_view entry) const noexcept {
    return hash_text(seed, entry);
}

Dataset::Dataset(Spec spec, std::uint64_t seed)
    : spec_(std::move(spec)), hash_{seed}, changes_(std::make_shared<Changes>(hash_)) {}

void Dataset::reserve(std::size_t entries) { slots_.assign(std::bit_ceil(2 * entries + 1), {}); }

void Dataset::load(std::string_view entry, Reputation reputation) {
    entry = entry_for(entry);
    const std::size_t hash = hash_(entry);
    Slot& slot = slots_[place_of(entry, hash)];
    if (slot.size != 0) return;
    slot = {static_cast<std::uint32_t>(loaded_.size()), static_cast<std::uint32_t>(entry.size()),
            datasets::tag_of(hash), reputation};
    loaded_ += entry;
}

bool Dataset::fits(std::string_view value) const noexcept {
    switch (spec_.type) {
        case DatasetType::string: return !value.empty();
        case DatasetType::md5: return value.size() == datasets::md5_size;
        case DatasetType::sha256: return value.size() == datasets::sha256_size;
        case DatasetType::ipv4: return value.size() == datasets::ipv4_size;
        case DatasetType::ip: break;
    }
    return value.size() == datasets::ipv4_size || value.size() == datasets::ipv6_size;
}

// An IPv4 address is the same entry in its mapped form.
std::string_view Dataset::entry_for(std::string_view value) const noexcept {
    constexpr std::string_view mapped("\0\0\0\0\0\0\0\0\0\0\xFF\xFF", 12);
    return spec_.type == DatasetType::ip && value.starts_with(mapped) ? value.substr(mapped.size())
                                                                      : value;
}

// Of the entry, or of the free slot that it would take.
std::size_t Dataset::place_of(std::string_view entry, std::size_t hash) const noexcept {
    const std::size_t mask = slots_.size() - 1;
    for (std::size_t place = hash & mask; true; place = (place + 1) & mask) {
        const Slot& slot = slots_[place];
        if (slot.size == 0 || (slot.tag == datasets::tag_of(hash) &&
                               std::string_view(&loaded_[slot.start], slot.size) == entry))
            return place;
    }
}

std::optional<Dataset::Reputation> Dataset::find_loaded(std::string_view entry) const noexcept {
    const Slot& slot = slots_[place_of(entry, hash_(entry))];
    return slot.size != 0 ? std::optional(slot.reputation) : std::nullopt;
}

std::optional<Dataset::Reputation> Dataset::find(std::string_view value) const {
    if (!fits(value)) return std::nullopt;
    const std::string_view entry = entry_for(value);
    if (changes_->any.load(std::memory_order_acquire)) {
        const std::shared_lock lock(changes_->mutex);
        if (const auto changed = changes_->entries.find(entry); changed != changes_->entries.end())
            return changed->second;
    }
    return find_loaded(entry);
}

Dataset::Change Dataset::add(std::string_view value, Reputation reputation) {
    return change(value, reputation);
}

Dataset::Change Dataset::remove(std::string_view value) { return change(value, std::nullopt); }

Dataset::Change Dataset::change(std::string_view value, std::optional<Reputation> wanted) {
    if (!fits(value)) return Change::wrong_size;
    const std::string_view entry = entry_for(value);
    const std::size_t cost = entry.size() + datasets::cost_of_change;
    const auto loaded = find_loaded(entry);
    const std::lock_guard lock(changes_->mutex);
    auto& entries = changes_->entries;
    const auto changed = entries.find(entry);
    if ((changed != entries.end() ? changed->second : loaded) == wanted) return Change::needless;
    if (changed == entries.end()) {
        if (changes_->bytes + cost > spec_.memcap) return Change::no_room;
        changes_->bytes += cost;
        entries.emplace(entry, wanted);
    } else if (wanted == loaded) {
        changes_->bytes -= cost;
        entries.erase(changed);
    } else {
        changed->second = wanted;
    }
    changes_->any.store(!entries.empty(), std::memory_order_release);
    return Change::made;
}

void Dataset::for_each(const std::function<void(std::string_view, Reputation)>& visit) const {
    std::shared_lock lock(changes_->mutex);
    const auto changes = changes_->entries;  // Workers need not wait for the visits.
    lock.unlock();
    for (const Slot& slot : slots_)
        if (const auto entry = std::string_view(loaded_).substr(slot.start, slot.size);
            !entry.empty() && !changes.contains(entry))
            visit(entry, slot.reputation);
    for (const auto& [entry, reputation] : changes)
        if (reputation) visit(entry, *reputation);
}

}  // namespace fyke
