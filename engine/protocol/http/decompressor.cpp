#include "engine/protocol/http/decompressor.h"

#define ZLIB_CONST
#define ZSTD_STATIC_LINKING_ONLY  // For an allocator of one's own.
#include <brotli/decode.h>
#include <zlib.h>
#include <zstd.h>

#include <algorithm>

#include "engine/protocol/parser.h"

namespace fyke {
namespace {

// The pool, for C libraries, which do not say how large a block is when they free it.
class Blocks {
public:
    Blocks(Pool& pool, Tally& tally) : pool_(pool), tally_(tally), blocks_(&pool) {}

    // Five bytes of brotli can ask for a window of 16 MiB. Those must leave room for other flows.
    static void* allocate(void* self, std::size_t size) {
        constexpr std::size_t large = 64 << 10;
        auto& [pool, tally, blocks] = *static_cast<Blocks*>(self);
        if (!pool.can_meet(size > large ? Need::huge : Need::extra)) {
            tally.hit(Limit::memory);
            return nullptr;
        }
        return blocks.emplace_back(pool.allocate(size), size).first;
    }

    static void free(void* self, void* start) {
        auto& [pool, tally, blocks] = *static_cast<Blocks*>(self);
        const auto block = std::ranges::find(blocks, start, &Block::first);
        if (block == blocks.end()) return;
        pool.deallocate(start, block->second);
        blocks.erase(block);
    }

private:
    using Block = std::pair<void*, std::size_t>;

    Pool& pool_;
    Tally& tally_;
    std::pmr::vector<Block> blocks_;
};

// RFC 1950, RFC 1951 and RFC 1952. Servers mix them up, so the first two bytes decide.
class Inflater final : public Decompressor {
public:
    Inflater(Coding coding, Pool& pool, Tally& tally) : blocks_(pool, tally), coding_(coding) {
        stream_.opaque = &blocks_;
        stream_.zfree = Blocks::free;
        stream_.zalloc = [](void* blocks, unsigned count, unsigned size) {
            return Blocks::allocate(blocks, std::size_t{count} * size);
        };
    }
    Inflater(const Inflater&) = delete;
    Inflater& operator=(const Inflater&) = delete;
    ~Inflater() override { inflateEnd(&stream_); }

    Bytes decompress(Bytes& in, std::span<std::uint8_t> out) override {
        while (state_ == State::sniffing && !in.empty()) sniff(take_front(in, 1)[0]);
        const std::size_t made = run(unread_, out);
        return out.first(made + run(in, out.subspan(made)));
    }

private:
    enum class State { sniffing, inflating, copying, failed };

    void sniff(std::uint8_t byte) {
        magic_[sniffed_++] = byte;
        if (sniffed_ < magic_.size()) return;
        unread_ = magic_;
        const bool gzip = be16(magic_, 0) == 0x1F8B;
        const bool zlib = (magic_[0] & 0x8F) == Z_DEFLATED && be16(magic_, 0) % 31 == 0;
        state_ = gzip || zlib || coding_ == Coding::deflate ? State::inflating : State::copying;
        if (state_ == State::copying) return;
        inflateInit2(&stream_, gzip ? 16 + MAX_WBITS : zlib ? MAX_WBITS : -MAX_WBITS);
        inflateValidate(&stream_, 0);  // A wrong checksum comes too late to matter.
    }

    std::size_t run(Bytes& in, std::span<std::uint8_t> out) {
        if (state_ == State::copying) {
            const Bytes taken = take_front(in, out.size());
            std::copy(taken.begin(), taken.end(), out.begin());
            return taken.size();
        }
        stream_.next_in = in.data();
        stream_.avail_in = static_cast<unsigned>(in.size());
        stream_.next_out = out.data();
        stream_.avail_out = static_cast<unsigned>(out.size());
        while (state_ == State::inflating) {
            const int status = inflate(&stream_, Z_SYNC_FLUSH);
            if (status == Z_OK || status == Z_BUF_ERROR) break;
            // A gzip file may have several members.
            if (status != Z_STREAM_END || inflateReset(&stream_) != Z_OK) state_ = State::failed;
        }
        in = in.last(stream_.avail_in);
        return out.size() - stream_.avail_out;
    }

    Blocks blocks_;
    z_stream stream_{};
    Coding coding_;
    State state_ = State::sniffing;
    std::array<std::uint8_t, 2> magic_{};
    std::size_t sniffed_ = 0;
    Bytes unread_;  // Of `magic_`.
};

// RFC 7932.
class BrotliDecompressor final : public Decompressor {
public:
    BrotliDecompressor(Pool& pool, Tally& tally)
        : blocks_(pool, tally),
          state_(BrotliDecoderCreateInstance(Blocks::allocate, Blocks::free, &blocks_),
                 BrotliDecoderDestroyInstance) {}

    Bytes decompress(Bytes& in, std::span<std::uint8_t> out) override {
        if (failed_ || !state_) return {};
        const std::uint8_t* next_in = in.data();
        std::size_t left_in = in.size();
        std::uint8_t* next_out = out.data();
        std::size_t left_out = out.size();
        failed_ = BrotliDecoderDecompressStream(state_.get(), &left_in, &next_in, &left_out,
                                                &next_out, nullptr) == BROTLI_DECODER_RESULT_ERROR;
        if (!failed_) in = in.last(left_in);
        return out.first(out.size() - left_out);
    }

private:
    Blocks blocks_;
    std::unique_ptr<BrotliDecoderState, decltype(&BrotliDecoderDestroyInstance)> state_;
    bool failed_ = false;
};

// RFC 8878.
class ZstdDecompressor final : public Decompressor {
public:
    ZstdDecompressor(Pool& pool, Tally& tally)
        : blocks_(pool, tally),
          stream_(ZSTD_createDStream_advanced({Blocks::allocate, Blocks::free, &blocks_}),
                  ZSTD_freeDStream) {}

    Bytes decompress(Bytes& in, std::span<std::uint8_t> out) override {
        ZSTD_inBuffer input{in.data(), in.size(), 0};
        ZSTD_outBuffer output{out.data(), out.size(), 0};
        // A call ends with its frame, which may have been empty. Too many idle calls are an error.
        while (stream_ && (input.pos < input.size || has_more_) && output.pos == 0) {
            if (ZSTD_isError(ZSTD_decompressStream(stream_.get(), &output, &input)) != 0)
                stream_.reset();
            has_more_ = output.pos == output.size;
        }
        take_front(in, input.pos);
        return out.first(output.pos);
    }

private:
    Blocks blocks_;
    std::unique_ptr<ZSTD_DStream, decltype(&ZSTD_freeDStream)> stream_;
    bool has_more_ = false;
};

}  // namespace

Pooled<Decompressor> make_decompressor(Coding coding, Pool& pool, Tally& tally) {
    if (coding == Coding::identity) return {};
    if (coding == Coding::brotli) return make_pooled<BrotliDecompressor>(pool, pool, tally);
    if (coding == Coding::zstd) return make_pooled<ZstdDecompressor>(pool, pool, tally);
    return make_pooled<Inflater>(pool, coding, pool, tally);
}

}  // namespace fyke
