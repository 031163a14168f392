// A named set of strings, hashes or addresses, each with a reputation.
//
// What its file holds is in a table that never changes, so a lookup takes no lock. What rules and
// the operator add or remove is kept apart under a lock, and outlasts a reload.
#pragma once

#include <atomic>
#include <cstdint>
#include <functional>
#include <memory>
#include <optional>
#include <shared_mutex>
#include <string>
#include <string_view>
#include <unordered_map>
#include <vector>

#include "engine/base/result.h"

namespace fyke {

enum class DatasetType : std::uint8_t { string, md5, sha256, ipv4, ip };

// An entry's bytes from its text in a file, and back. A string is in base64 there.
Result<void> decode_entry(DatasetType type, std::string_view text, std::string& entry);
std::string encode_entry(DatasetType type, std::string_view entry);

class Dataset {
public:
    using Reputation = std::uint16_t;
    enum class Change : std::uint8_t { made, needless, no_room, wrong_size };

    struct Spec {
        std::string name{};
        DatasetType type = DatasetType::string;
        std::string loaded_from{};
        std::string saved_as{};  // In the state folder.
        std::size_t memcap = 0;  // Bytes for what changes while fyke runs.
    };

    Dataset(Spec spec, std::uint64_t seed);

    const Spec& spec() const noexcept { return spec_; }

    // These three come before any other thread uses it.
    void reserve(std::size_t entries);
    void load(std::string_view entry, Reputation reputation);
    void inherit_changes(const Dataset& older) { changes_ = older.changes_; }

    // Whether a value of this size could be an entry.
    bool fits(std::string_view value) const noexcept;

    std::optional<Reputation> find(std::string_view value) const;
    Change add(std::string_view value, Reputation reputation = 0);
    Change remove(std::string_view value);
    void for_each(const std::function<void(std::string_view, Reputation)>& visit) const;

private:
    struct Slot {
        std::uint32_t start = 0;
        std::uint32_t size = 0;  // 0 if it is free.
        std::uint16_t tag = 0;   // From the hash, to spare most comparisons.
        Reputation reputation = 0;
    };

    struct Hash {
        using is_transparent = void;
        std::size_t operator()(std::string_view entry) const noexcept;
        std::uint64_t seed = 0;
    };

    struct Changes {
        explicit Changes(Hash hash) : entries(0, hash) {}

        std::shared_mutex mutex;
        // With no reputation, it has been removed.
        std::unordered_map<std::string, std::optional<Reputation>, Hash, std::equal_to<>> entries;
        std::size_t bytes = 0;
        std::atomic<bool> any = false;
    };

    std::string_view entry_for(std::string_view value) const noexcept;
    std::size_t place_of(std::string_view entry, std::size_t hash) const noexcept;
    std::optional<Reputation> find_loaded(std::string_view entry) const noexcept;
    Change change(std::string_view value, std::optional<Reputation> wanted);

    Spec spec_;
    Hash hash_;
    std::vector<Slot> slots_ = std::vector<Slot>(1);  // Open addressing, at most half full.
    std::string loaded_;
    std::shared_ptr<Changes> changes_;
};

}  // namespace fyke
