#include "engine/protocol/quic/crypto_stream.h"

#include "engine/protocol/tls/wire_reader.h"

namespace fyke::quic {
namespace {

// RFC 9000, section 12.4: an Initial packet may have only these.
namespace frame_type {
constexpr std::uint64_t padding = 0, ping = 1, ack = 2, ack_with_ecn = 3, crypto = 6, close = 0x1C;
constexpr std::uint64_t googles_crypto = 8;
}  // namespace frame_type

void skip_varints(tls::WireReader& reader, std::uint64_t count) noexcept {
    for (; count > 0 && !reader.is_cut_short(); --count) reader.varint();
}

}  // namespace

bool CryptoStream::read_frames(Bytes frames, bool is_googles, ParserContext& context) {
    tls::WireReader reader(frames);
    while (!reader.empty()) {
        const std::uint64_t type = reader.varint();
        if (type == frame_type::padding || type == frame_type::ping) continue;
        if (type == (is_googles ? frame_type::googles_crypto : frame_type::crypto)) {
            const std::uint64_t offset = reader.varint();
            const Bytes data = reader.take(reader.varint());
            if (!reader.is_cut_short()) add(offset, data, context);
        } else if (is_googles) {
            return true;  // Its other frames have forms of their own.
        } else if (type == frame_type::ack || type == frame_type::ack_with_ecn) {
            skip_varints(reader, 2);
            const std::uint64_t ranges = reader.varint();
            skip_varints(reader, 1 + 2 * ranges + (type == frame_type::ack ? 0 : 3));
        } else if (type == frame_type::close) {
            skip_varints(reader, 2);
            reader.take(reader.varint());
        } else {
            return false;
        }
    }
    return !reader.is_cut_short();
}

void CryptoStream::add(std::uint64_t offset, Bytes data, ParserContext& context) {
    constexpr std::size_t usual_size = 8 << 10;
    const std::uint64_t end = offset + data.size();
    if (end > fixed_limit::quic_crypto) return context.tally.exceed(Limit::message_head);
    if (end > bytes_.size()) {
        if (!context.pool.can_meet(end > usual_size ? Need::huge : Need::extra))
            return context.tally.hit(Limit::memory);
        bytes_.resize(end);
        has_come_.resize(end);
    }
    bool conflicts = false;
    for (std::size_t at = offset; const std::uint8_t byte : data) {
        conflicts |= has_come_[at] && bytes_[at] != byte;
        bytes_[at] = byte;
        has_come_[at++] = true;
    }
    while (in_order_ < bytes_.size() && has_come_[in_order_]) ++in_order_;
    if (!conflicts) return;
    // The receiver may have taken either, and no real sender does this. The new bytes are read too.
    context.tally.raise(Anomaly::quic_malformed);
    context.tally.exceed(Limit::readings);
    consumed_ = 0;
}

}  // namespace fyke::quic
