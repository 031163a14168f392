// The connections that other flows have agreed on, such as FTP's for data, until they are opened.
#pragma once

#include <optional>

#include "engine/base/tally.h"
#include "engine/flow/flow_table.h"
#include "engine/protocol/protocols.h"

namespace fyke {

class ExpectedFlows {
public:
    struct Expected {
        ServiceId service = no_service;
        MessageRef<> note{};
    };

    // One that is older than `timeout` may give way to a new one with no limit hit.
    ExpectedFlows(Pool& pool, Duration timeout, std::uint64_t seed)
        : pool_(pool), table_(pool, one_timeout(timeout), seed) {}

    void add(const Address& client, const Endpoint& server, Expected expected, Time now,
             Tally& tally) {
        take(client, server);
        if (table_.size() >= fixed_limit::expected_flows) {
            Table::Entry& oldest = *table_.any();
            if (!table_.has_expired(oldest, now)) tally.hit(Limit::flows);
            table_.remove(oldest);
        }
        table_.insert(make_pooled<Table::Entry>(pool_, key_of(client, server), std::move(expected)),
                      now);
    }

    std::optional<Expected> take(const Address& client, const Endpoint& server) {
        Table::Entry* entry = table_.size() > 0 ? table_.find(key_of(client, server)) : nullptr;
        if (entry == nullptr) return std::nullopt;
        return std::move(table_.remove(*entry)->state());
    }

private:
    using Table = FlowTable<Expected>;

    static FlowKey key_of(const Address& client, const Endpoint& server) noexcept {
        return {client, server.address, server.port};
    }

    Pool& pool_;
    Table table_;
};

}  // namespace fyke
