#include "engine/protocol/http2/hpack.h"

#include <nghttp2/nghttp2.h>

#include <cstring>

#include "engine/base/limit.h"

namespace fyke::http2 {
namespace {

// nghttp2 does not say how large a block is when it frees it, so the size stands before the block.
struct alignas(std::max_align_t) BlockHeader {
    std::size_t size;
};

// Four bytes can announce a string of 64 KiB. Those must leave room for other flows.
void* allocate(std::size_t size, void* owner) {
    Pool& pool = *static_cast<Pool*>(owner);
    if (size > fixed_limit::small_window && !pool.can_meet(Need::extra)) return nullptr;
    size += sizeof(BlockHeader);
    return new (pool.allocate(size)) BlockHeader{size} + 1;
}

void release(void* start, void* owner) {
    if (start == nullptr) return;
    BlockHeader* header = static_cast<BlockHeader*>(start) - 1;
    static_cast<Pool*>(owner)->deallocate(header, header->size);
}

void* allocate_zeros(std::size_t count, std::size_t size, void* owner) {
    void* start = allocate(count * size, owner);
    return start != nullptr ? std::memset(start, 0, count * size) : nullptr;
}

void* reallocate(void* old, std::size_t size, void* owner) {
    void* start = allocate(size, owner);
    if (start == nullptr || old == nullptr) return start;
    const std::size_t old_size = (static_cast<BlockHeader*>(old) - 1)->size - sizeof(BlockHeader);
    std::memcpy(start, old, std::min(size, old_size));
    release(old, owner);
    return start;
}

}  // namespace

struct HpackDecoder::Library {
    nghttp2_mem memory{};
    nghttp2_hd_inflater* inflater = nullptr;
};

// An encoder announces in its blocks how much of SETTINGS_HEADER_TABLE_SIZE it uses. Allowing any
// size therefore follows that setting, even where the frame that had it was not seen.
HpackDecoder::HpackDecoder(Pool& pool, bool has_missed_blocks)
    : library_(make_pooled<Library>(pool)) {
    library_->memory = {&pool, allocate, release, allocate_zeros, reallocate};
    if (nghttp2_hd_inflate_new2(&library_->inflater, &library_->memory) != 0) {
        fault_ = Fault::memory;
        return;
    }
    nghttp2_hd_inflate_change_table_size(library_->inflater, UINT32_MAX);
    if (!has_missed_blocks) return;

    static constexpr std::uint8_t resize_to_64_kib[] = {0x3F, 0xE1, 0xFF, 0x03};
    static constexpr std::uint8_t empty_entry[] = {0x40, 0, 0};
    constexpr int most_entries_by_default = 128;
    for (int count = 0; count <= most_entries_by_default; ++count) {
        Bytes bytes = count == 0 ? Bytes(resize_to_64_kib) : Bytes(empty_entry);
        next(bytes);
    }
    end_block();
}

HpackDecoder::~HpackDecoder() {
    if (library_->inflater != nullptr) nghttp2_hd_inflate_del(library_->inflater);
}

std::optional<Header> HpackDecoder::next(Bytes& bytes) {
    return bytes.empty() ? std::nullopt : inflate(bytes, false);
}

void HpackDecoder::end_block() {
    Bytes nothing = as_bytes("");
    inflate(nothing, true);
    if (fault_ == Fault::none) nghttp2_hd_inflate_end_headers(library_->inflater);
}

std::optional<Header> HpackDecoder::inflate(Bytes& bytes, bool ends_block) {
    if (fault_ != Fault::none) return std::nullopt;
    nghttp2_nv field{};
    int flags = 0;
    const auto taken = nghttp2_hd_inflate_hd2(library_->inflater, &field, &flags, bytes.data(),
                                              bytes.size(), ends_block ? 1 : 0);
    if (taken < 0) {
        fault_ = taken == NGHTTP2_ERR_NOMEM ? Fault::memory : Fault::malformed;
        return std::nullopt;
    }
    bytes = bytes.subspan(static_cast<std::size_t>(taken));
    if (nghttp2_hd_inflate_get_dynamic_table_size(library_->inflater) > fixed_limit::hpack_table)
        fault_ = Fault::table_too_large;
    if ((flags & NGHTTP2_HD_INFLATE_EMIT) == 0) return std::nullopt;
    return Header{as_text({field.name, field.namelen}), as_text({field.value, field.valuelen}), {}};
}

}  // namespace fyke::http2
