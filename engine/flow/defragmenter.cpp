#include "engine/flow/defragmenter.h"

#include <algorithm>

namespace fyke {
namespace {

constexpr std::int64_t longest_datagram = 65535;

// The fragments of a datagram travel together. Linux, too, starts afresh after 64 others.
constexpr Duration usual_spread = std::chrono::seconds(1);
constexpr std::uint64_t usual_distance = 64;

bool is_last(const Packet& fragment) noexcept {
    return (fragment.fragment_bits & fragment_bit::more) == 0;
}

// All that may bring one fragment to the receiver and not another.
std::uint64_t way_of(const Packet& fragment, const Frame& frame) noexcept {
    constexpr std::size_t mac_size = 6;
    const std::uint64_t next_hop =
        frame.link == LinkType::ethernet ? hash_text(0, as_text(frame.bytes.first(mac_size))) : 0;
    return hash_words(next_hop, {fragment.ttl, fragment.tos});
}

bool has_options(const Packet& fragment) noexcept {
    return fragment.datagram.data() - fragment.header.data() != (fragment.is_v6 ? 48 : 20);
}

}  // namespace

// Unlike a flow's, this key has a direction. The identification takes the place of the ports, and
// IPv6 fragments need not agree on the protocol.
FlowKey datagram_key(const Packet& fragment, Scope scope) noexcept {
    const FlowKey rest = FlowKey::of({}, {}, fragment.is_v6 ? 0 : fragment.protocol, scope);
    return {fragment.source.address, fragment.destination.address,
            std::uint64_t{fragment.id} << 32 | rest.rest};
}

bool Defragmenter::Generation::is_reshaped_by(const Packet& fragment,
                                              std::int64_t end) const noexcept {
    if (fragment.fragment_offset == 0 && protocol && protocol != fragment.protocol) return true;
    if (size) return end > *size || (is_last(fragment) && end < *size);
    return is_last(fragment) && !pieces.empty() && end < pieces.last_end();
}

void Defragmenter::Generation::restart() noexcept {
    while (!pieces.empty()) pieces.take_first();
    size.reset();
    protocol.reset();
    is_uneven = is_contradicted = false;
    is_leftover = true;
}

Defragmenter::Datagram::Datagram(Pool& pool, const Packet& fragment)
    : generations(&pool), header(pool), model(fragment) {
    header.append(fragment.header);
    model.header = header.bytes();
    model.datagram = model.payload = {};
}

std::size_t Defragmenter::Datagram::weight() const noexcept {
    std::size_t sum = 0;
    for (const Generation& generation : generations) sum += generation.pieces.weight();
    return sum;
}

Defragmenter::Defragmenter(Pool& pool, const Options& options, Tally& tally)
    : pool_(pool),
      options_(options),
      tally_(tally),
      table_(pool, one_timeout(options.timeout), options.seed) {}

Defragmenter::Answer Defragmenter::add(const Packet& fragment, const Frame& frame, Scope scope,
                                       Time now) {
    Bytes bytes = fragment.datagram;
    if (!is_last(fragment) && bytes.size() % 8 != 0) {
        if (fragment.is_v6) return {Kind::malformed, Defect::fragment_misaligned};
        bytes = bytes.first(bytes.size() / 8 * 8);  // As IPv4 hosts do.
    }
    const std::int64_t offset = fragment.fragment_offset;
    const std::int64_t end = offset + std::ssize(bytes);
    if (end > longest_datagram) return {Kind::malformed, Defect::fragment_too_long};

    Table::Entry* entry = find_or_start(fragment, scope, now);
    if (entry == nullptr) return {Kind::over_limit};
    Datagram& datagram = entry->state();
    age(datagram, now);
    const Generation& newest = datagram.generations.back();
    const bool is_reshaped = newest.is_reshaped_by(fragment, end);
    if (is_reshaped || newest.pieces.contradicts(offset, bytes)) {
        tally_.raise(Anomaly::fragment_conflict);
        if (is_reshaped || options_.refuse_conflicts) return {Kind::conflict};
    }

    wholes_.clear();
    weight_ -= datagram.weight();
    take(datagram, fragment, bytes, way_of(fragment, frame));
    weight_ += datagram.weight();
    // The receiver's clock starts with the first fragment that reaches it, which may be this one.
    table_.touch(*entry, entry->phase(), now);
    if (datagram.generations.empty()) table_.remove(*entry);
    return {.wholes = wholes_};
}

Defragmenter::Table::Entry* Defragmenter::find_or_start(const Packet& fragment, Scope scope,
                                                        Time now) {
    expire(now);
    if (!pool_.can_meet(Need::extra)) {
        tally_.hit(Limit::memory);
        return nullptr;
    }
    const FlowKey key = datagram_key(fragment, scope);
    const auto is_full = [&] {
        return weight_ > options_.most_bytes ||
               (table_.size() >= options_.most_datagrams && table_.find(key) == nullptr);
    };
    if (is_full()) {
        tally_.hit(Limit::fragments);
        if (!makes_room_) return nullptr;
        while (is_full()) abandon_any();
    }
    if (Table::Entry* entry = table_.find(key)) return entry;
    return &table_.insert(make_pooled<Table::Entry>(pool_, key, pool_, fragment), now);
}

// Sees to it that the newest generation is the one that the next fragment belongs to.
void Defragmenter::age(Datagram& datagram, Time now) {
    auto& generations = datagram.generations;
    const bool is_late = std::exchange(datagram.has_ended, false) ||
                         now - datagram.last_time > usual_spread ||
                         serial_ - datagram.last_serial > usual_distance;
    if (generations.empty() ||
        (is_late && !generations.back().pieces.empty() && make_room(datagram))) {
        generations.emplace_back(pool_);
    }
    datagram.last_time = now;
    datagram.last_serial = ++serial_;
}

// For another generation. False if there is none.
bool Defragmenter::make_room(Datagram& datagram) {
    auto& generations = datagram.generations;
    if (generations.size() < fixed_limit::fragment_generations) return true;
    const auto stalest = std::ranges::max_element(generations, {}, &Generation::outlived);
    if (stalest->outlived == 0) return false;
    weight_ -= stalest->pieces.weight();
    if (!stalest->is_leftover) keep_remnants(datagram, stalest->pieces, remnants_.size());
    generations.erase(stalest);
    return true;
}

void Defragmenter::take(Datagram& datagram, const Packet& fragment, Bytes bytes,
                        std::uint64_t way) {
    const std::int64_t offset = fragment.fragment_offset;
    const std::int64_t end = offset + std::ssize(bytes);
    auto& generations = datagram.generations;
    Generation& newest = generations.back();
    // Networks duplicate frames. A receiver ignores the copy, or lets go of all and starts anew.
    const bool is_copy = newest.pieces.has_piece(offset, bytes) &&
                         generations.size() < fixed_limit::fragment_generations;
    for (Generation& generation : generations) {
        if (generation.pieces.empty()) generation.way = way;
        generation.is_uneven |= way != generation.way || has_options(fragment);
        const bool is_reshaped = generation.is_reshaped_by(fragment, end);
        generation.is_contradicted |= is_reshaped || generation.pieces.contradicts(offset, bytes);
        if (is_reshaped) continue;
        const std::size_t added = generation.pieces.add(offset, bytes);
        if (&generation == &newest && !is_copy)
            generation.is_uneven |= added < fragment.datagram.size() || added == 0;
        if (is_last(fragment)) generation.size = end;
        if (offset == 0) generation.protocol = fragment.protocol;
    }
    if (is_copy) generations.emplace(std::prev(generations.end()), pool_)->is_leftover = true;
    newest.is_leftover = false;
    const bool is_done = newest.is_whole();
    bool is_covered = false;  // By an older generation, which has all the bytes of this one.
    for (Generation& generation : generations) {
        generation.outlived += is_done ? 1 : 0;
        if (!generation.is_whole()) {
            generation.is_leftover |= is_covered;
            continue;
        }
        complete(generation, newest);
        is_covered |= !generation.is_contradicted;
        generation.restart();
        newest.is_leftover = true;
    }
    datagram.has_ended = is_done;
    // One that is empty goes on to gather what its receiver will be left with.
    if (is_done)
        std::erase_if(generations,
                      [](const Generation& each) { return each.pieces.empty() && !each.size; });
}

// Where generations disagree, some receivers keep the first bytes and others the last.
void Defragmenter::complete(Generation& generation, const Generation& newest) {
    const bool is_mixed = &generation != &newest;
    if (generation.is_uneven) tally_.raise(Anomaly::fragments_uneven);
    const auto lay_out = [&](std::initializer_list<const Pieces*> layers) {
        ByteStore whole(pool_);
        const std::span bytes(whole.room(generation.pieces.size() + 1), generation.pieces.size());
        for (const Pieces* layer : layers) layer->copy_to(bytes);
        wholes_.push_back({bytes, generation.protocol.value_or(0), is_mixed,
                           generation.is_leftover || layers.size() > 1});
    };
    if (!is_mixed || !newest.is_whole() || generation.is_contradicted)
        lay_out({&generation.pieces});
    if (is_mixed && generation.is_contradicted && !newest.is_whole())
        lay_out({&generation.pieces, &newest.pieces});
}

void Defragmenter::abandon(Table::Entry& entry) {
    Datagram& datagram = entry.state();
    weight_ -= datagram.weight();
    const std::size_t first = remnants_.size();
    for (Generation& generation : datagram.generations)
        if (!generation.is_leftover) keep_remnants(datagram, generation.pieces, first);
    table_.remove(entry);
}

// One for each run of bytes between the gaps. The datagram's remnants start at `first`.
void Defragmenter::keep_remnants(const Datagram& datagram, Pieces& pieces, std::size_t first) {
    tally_.leave_uninspected(pieces.size());
    while (!pieces.empty()) {
        const std::int64_t offset = pieces.first_offset();
        ByteStore run(pool_);
        while (!pieces.empty() && pieces.first_offset() == offset + std::ssize(run.bytes()))
            run.append(pieces.take_first());
        const bool follows = remnants_.size() > first;
        Packet& fragment =
            remnants_.emplace_back(datagram.model, datagram.last_time, follows).fragment;
        fragment.fragment_offset = static_cast<std::uint16_t>(offset);
        fragment.datagram = fragment.payload = run.bytes();
    }
}

bool Defragmenter::abandon_any() {
    Table::Entry* entry = table_.any();
    if (entry != nullptr) abandon(*entry);
    return entry != nullptr;
}

}  // namespace fyke
