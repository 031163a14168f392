// One side's part of a transaction: a request, a response or a PDU. Each protocol has its own kind,
// which holds what its fields are read from.
//
// Parsing runs some bursts ahead of detection, so what a message has shown never changes. It is
// shared by the parser and by every update that shows it.
#pragma once

#include <boost/smart_ptr/intrusive_ptr.hpp>

#include "engine/protocol/field.h"

namespace fyke {

template <typename Kind = const Message>
using MessageRef = boost::intrusive_ptr<Kind>;

class Message {
public:
    explicit Message(Pool& pool) noexcept : pool_(pool), arena_(pool) {}
    Message(const Message&) = delete;
    Message& operator=(const Message&) = delete;
    virtual ~Message() = default;

    // Each is worked out when it is first asked for, and lasts as long as the message.
    Values values(const BufferSpec& buffer) const {
        const Known* known = find(buffer.key());
        return known != nullptr ? known->values : work_out(buffer);
    }
    Values values(const FieldSpec& field) const;

    // What lies before its body on the wire, if it can have one.
    virtual Bytes head_bytes() const noexcept { return {}; }

    // If not, the field is neither there nor absent: it belongs to another part of the transaction.
    virtual bool may_have(const FieldSpec& /*field*/) const noexcept { return true; }

    Pool& pool() const noexcept { return pool_; }

    // A copy of bytes that the message must not outlive otherwise.
    Bytes keep(Bytes bytes) { return arena_.copy(bytes); }

    template <typename Item>
    std::span<const Item> keep_all(std::span<const Item> items) {
        const auto kept = arena_.room<Item>(items.size());
        std::uninitialized_copy(items.begin(), items.end(), kept.begin());
        return kept;
    }

protected:
    Arena& arena() const noexcept { return arena_; }

private:
    struct Known {
        std::uint64_t key;
        Values values;
        const Known* earlier;
    };

    template <typename Kind, typename... Arguments>
    friend MessageRef<Kind> make_message(Pool& pool, Arguments&&... arguments);

    friend void intrusive_ptr_add_ref(const Message* message) noexcept { ++message->uses_; }
    friend void intrusive_ptr_release(const Message* message) noexcept {
        if (--message->uses_ == 0) message->destroy();
    }

    const Known* find(std::uint64_t key) const noexcept {
        const Known* known = latest_;
        while (known != nullptr && known->key != key) known = known->earlier;
        return known;
    }
    Values work_out(const BufferSpec& buffer) const;
    Values remember(std::uint64_t key, Values values) const;
    void destroy() const noexcept;

    Pool& pool_;
    mutable Arena arena_;
    mutable const Known* latest_ = nullptr;
    mutable std::uint32_t uses_ = 0;
    std::uint32_t size_ = 0;
};

// `Kind` is constructed from the pool and the arguments.
template <typename Kind, typename... Arguments>
MessageRef<Kind> make_message(Pool& pool, Arguments&&... arguments) {
    auto* message =
        new (pool.allocate(sizeof(Kind))) Kind(pool, std::forward<Arguments>(arguments)...);
    message->size_ = sizeof(Kind);
    return message;
}

// A message that is plain data. Unless it keeps them, the bytes that it borrows last for one burst.
template <typename Data>
struct MessageOf final : Message, Data {
    MessageOf(Pool& pool, const Data& data) : Message(pool), Data(data) {}
};

template <typename Data>
const Data& data_of(const FieldReader& reader) noexcept {
    return reader.message<MessageOf<Data>>();
}

}  // namespace fyke
