#include "engine/protocol/message.h"

namespace fyke {

Values Message::values(const FieldSpec& field) const {
    const std::uint64_t key = BufferSpec::key_of(field);
    if (const Known* known = find(key)) return known->values;
    FieldReader reader(*this, arena_);
    field.read(reader);
    return remember(key, reader.values());
}

Values Message::work_out(const BufferSpec& buffer) const {
    FieldReader reader(*this, arena_, buffer.argument());
    buffer.field().read(reader);
    if (buffer.transforms().empty()) return remember(buffer.key(), reader.values());
    FieldReader made(*this, arena_);
    for (const Value& value : reader.values())
        made.add(transformed(value, buffer.transforms(), made));
    return remember(buffer.key(), made.values());
}

Values Message::remember(std::uint64_t key, Values values) const {
    latest_ = std::construct_at(arena_.room<Known>(1).data(), Known{key, values, latest_});
    return values;
}

void Message::destroy() const noexcept { PoolDeleter{&pool_, size_}(const_cast<Message*>(this)); }

}  // namespace fyke
