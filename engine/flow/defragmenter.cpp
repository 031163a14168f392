#include "engine/flow/defragmenter.h"

namespace fyke {
namespace {

constexpr std::int64_t longest_datagram = 65535;

}  // namespace

// Unlike a flow's, this key has a direction. The identification takes the place of the ports, and
// IPv6 fragments need not agree on the protocol.
FlowKey datagram_key(const Packet& fragment, std::uint16_t vlan, std::uint16_t port_pair) noexcept {
    const FlowKey scope =
        FlowKey::of({}, {}, fragment.is_v6 ? 0 : fragment.protocol, vlan, port_pair);
    return {fragment.source.address, fragment.destination.address,
            std::uint64_t{fragment.id} << 32 | scope.rest};
}

Defragmenter::Defragmenter(Pool& pool, const Options& options, Tally& tally)
    : pool_(pool),
      options_(options),
      tally_(tally),
      table_(pool, one_timeout(options.timeout), options.seed) {}

Defragmenter::Answer Defragmenter::add(const Packet& fragment, std::uint16_t vlan,
                                       std::uint16_t port_pair, Time now) {
    const bool is_last = (fragment.fragment_bits & fragment_bit::more) == 0;
    Bytes bytes = fragment.datagram;
    if (!is_last && bytes.size() % 8 != 0) {
        if (fragment.is_v6) return {Kind::malformed, Defect::fragment_misaligned};
        bytes = bytes.first(bytes.size() / 8 * 8);  // As IPv4 hosts do.
    }
    const std::int64_t offset = fragment.fragment_offset;
    const std::int64_t end = offset + std::ssize(bytes);
    if (end > longest_datagram) return {Kind::malformed, Defect::fragment_too_long};

    Table::Entry* entry = find_or_start(datagram_key(fragment, vlan, port_pair), now);
    if (entry == nullptr) return {Kind::over_limit};
    Datagram& datagram = entry->state();
    const bool moves_the_end =
        datagram.size ? end > *datagram.size || (is_last && end < *datagram.size)
                      : is_last && !datagram.pieces.empty() && end < datagram.pieces.last_end();
    if (moves_the_end) return {Kind::conflict};
    if (options_.refuse_conflicts && datagram.pieces.contradicts(offset, bytes))
        return {Kind::conflict};

    datagram.pieces.add(offset, bytes);
    if (is_last) datagram.size = end;
    if (offset == 0 && !datagram.protocol) datagram.protocol = fragment.protocol;
    if (datagram.size != static_cast<std::int64_t>(datagram.pieces.size())) return {Kind::held};
    return complete(*entry);
}

Defragmenter::Table::Entry* Defragmenter::find_or_start(const FlowKey& key, Time now) {
    while (Table::Entry* expired = table_.expired(now)) abandon(*expired);
    if (pool_.exhausted()) {
        tally_.hit(Limit::memory);
        return nullptr;
    }
    if (Table::Entry* entry = table_.find(key)) return entry;
    if (table_.size() >= options_.most_datagrams) {
        tally_.hit(Limit::fragments);
        return nullptr;
    }
    return &table_.insert(make_pooled<Table::Entry>(pool_, key, pool_), now);
}

Defragmenter::Answer Defragmenter::complete(Table::Entry& entry) {
    const auto removed = table_.remove(entry);
    Datagram& datagram = removed->state();
    ByteStore whole(pool_);
    whole.room(datagram.pieces.size());
    while (!datagram.pieces.empty()) whole.append(datagram.pieces.take_first());
    return {.kind = Kind::complete,
            .datagram = whole.bytes(),
            .protocol = datagram.protocol.value_or(0)};
}

void Defragmenter::abandon(Table::Entry& entry) {
    tally_.uninspected_bytes += entry.state().pieces.size();
    table_.remove(entry);
}

void Defragmenter::abandon_all() {
    while (Table::Entry* entry = table_.any()) abandon(*entry);
}

}  // namespace fyke
