#include "engine/protocol/tls/message.h"

#include "engine/protocol/text/hex_digest.h"

namespace fyke::tls {

Bytes KeptHello::ja3_string() const {
    if (ja3_string_.empty()) ja3_string_ = arena().copy(as_bytes(tls::ja3_string(hello)));
    return ja3_string_;
}

Bytes KeptHello::ja3_hash() const {
    if (ja3_hash_.empty()) ja3_hash_ = arena().copy(as_bytes(md5_text(ja3_string())));
    return ja3_hash_;
}

Bytes KeptHello::ja4() const {
    if (ja4_.empty()) ja4_ = arena().copy(as_bytes(tls::ja4(hello, is_quic_)));
    return ja4_;
}

// RFC 5246, section 7.4.2. In TLS 1.3 this message is encrypted.
Chain decode_chain(Bytes message) noexcept {
    WireReader body(message.subspan(message_header_size));
    const Bytes list = body.vector(3);
    Chain chain{.is_malformed = body.is_cut_short()};
    for (WireReader reader(list); !reader.empty();) {
        const Bytes der = reader.vector(3);
        chain.is_malformed |= reader.is_cut_short();
        if (reader.is_cut_short()) break;
        if (chain.list.empty()) chain.first = outline_certificate(der);
        chain.list = list.first(list.size() - reader.rest().size());
    }
    chain.is_malformed |= chain.first.is_malformed;
    return chain;
}

void TlsMessage::keep_chain(Bytes message, Time now) {
    Chain* kept = std::construct_at(arena().room<Chain>(1).data(), decode_chain(keep(message)));
    kept->seen_at = now;
    chain = kept;
}

}  // namespace fyke::tls
