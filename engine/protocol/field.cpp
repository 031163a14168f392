#include "engine/protocol/field.h"

#include "engine/base/hash.h"

namespace fyke {

Bytes to_lowercase(Bytes bytes, FieldReader& reader) {
    const auto lowered = reader.room(bytes.size());
    std::ranges::transform(bytes, lowered.begin(), to_lower);
    return lowered;
}

Value transformed(Value value, std::span<const Transform> transforms, FieldReader& reader) {
    for (const Transform& transform : transforms) {
        if (transform.feed) {
            TransformState state;
            std::uint8_t* const out =
                reader.room(value.bytes.size() + Transform::most_added).data();
            value.bytes = {out, transform.feed(value.bytes, !value.is_open, state, out)};
        } else {
            value.bytes = value.is_open ? Bytes{} : transform.apply(value.bytes, reader);
        }
    }
    return value;
}

BufferSpec::BufferSpec(const FieldSpec& field, std::string argument,
                       std::vector<Transform> transforms)
    : field_(&field),
      key_(hash_text(key_of(field), argument)),
      argument_(std::move(argument)),
      transforms_(std::move(transforms)) {
    for (const Transform& transform : transforms_) key_ = hash_text(key_, transform.name);
}

BufferSpec BufferSpec::then(Transform transform) const {
    std::vector<Transform> all = transforms_;
    all.push_back(std::move(transform));
    return BufferSpec(*field_, argument_, std::move(all));
}

}  // namespace fyke
