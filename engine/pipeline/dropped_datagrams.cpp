#include "engine/pipeline/dropped_datagrams.h"

namespace fyke {

DroppedDatagrams::DroppedDatagrams(Pool& pool, const PipelineOptions& options, Tally& tally)
    : pool_(pool),
      options_(options),
      tally_(tally),
      table_(pool, one_timeout(options.timeouts.fragment), options.hash_seed) {}

FlowKey DroppedDatagrams::key_of(const Packet& fragment, const Frame& frame) const noexcept {
    return datagram_key(fragment, options_.scope_of(fragment, frame));
}

bool DroppedDatagrams::has(const Packet& fragment, const Frame& frame) {
    now_ = std::max(now_, frame.time);
    while (Table::Entry* expired = table_.expired(now_)) table_.remove(*expired);
    if (table_.find(key_of(fragment, frame)) != nullptr) return true;
    if (is_full()) tally_.hit(Limit::fragments);
    return false;
}

void DroppedDatagrams::add(const Packet& fragment, const Frame& frame) {
    now_ = std::max(now_, frame.time);
    const FlowKey key = key_of(fragment, frame);
    if (Table::Entry* known = table_.find(key)) table_.remove(*known);
    if (!is_full()) table_.insert(make_pooled<Table::Entry>(pool_, key), now_);
}

}  // namespace fyke
