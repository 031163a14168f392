#include "tests/support/emulated_card.h"

#include <algorithm>
#include <map>

#include "daemon/devices/driver.h"
#include "daemon/devices/requests.h"
#include "engine/match/bitparallel.h"

namespace fyke {
namespace {

class EmulatedAutomata {
public:
    EmulatedAutomata(const Circuit& circuit, PatternSet set) : bits_(set.patterns.size()) {
        for (std::uint32_t bit = 0; bit < circuit.accept_bits.size(); ++bit)
            for (const Accept& accept : circuit.accept_bits[bit].accepts)
                bits_[accept.pattern].emplace(accept.delay, bit);
        for (std::vector<PatternId>& group : set.groups)
            std::erase_if(group, [&](PatternId id) { return bits_[id].empty(); });
        regexes_ = bitparallel_engine().compile(set).value();
    }

    std::vector<AcceptRecord> run(const RequestHeader& header, Bytes bytes) const {
        const Job job{header.group, bytes, header.starts_buffer, header.ends_buffer};
        std::vector<Hit> hits;
        const auto scanner = regexes_->open();
        scanner->submit({&job, 1});
        scanner->collect(hits, Wait::yes);
        std::ranges::sort(hits);
        if (header.once)
            hits.erase(std::ranges::unique(hits, {}, &Hit::pattern).begin(), hits.end());

        std::vector<AcceptRecord> accepts;
        for (const Hit& hit : hits) {
            // A match that ends at 0 has a bit with a delay, unless it is one of the empty matches.
            const auto& bits = bits_[hit.pattern];
            if (const auto bit = bits.lower_bound(hit.end == 0 ? 1 : 0);
                bit != bits.end() && bit->first <= header.length)
                accepts.push_back({std::min(hit.end + bit->first, header.length) - 1, bit->second});
        }
        std::ranges::sort(accepts);
        return accepts;
    }

private:
    std::vector<std::map<std::uint32_t, std::uint32_t>> bits_;  // By pattern, and then by delay.
    std::unique_ptr<Matcher> regexes_;
};

}  // namespace

AnswerPacket emulate_circuit(const Design& design, const PatternSet& set, std::size_t lanes,
                             const std::function<bool()>& is_busy) {
    const auto automata = std::make_shared<EmulatedAutomata>(design.circuit, set);
    const auto run = [=](const RequestHeader& header,
                         Bytes bytes) -> std::optional<std::vector<AcceptRecord>> {
        if (header.request == Request::gated && is_busy && is_busy()) return std::nullopt;
        return automata->run(header, bytes);
    };
    const auto shell = std::make_shared<ShellEmulator>(
        ShellEmulatorOptions{design.circuit.tables, lanes, DriverOptions().most_hits, run});
    return [shell](std::span<const std::uint64_t> packet, std::vector<std::uint64_t>& records) {
        shell->run(packet, records);
    };
}

DeviceResult<std::uint32_t> EmulatedCard::read(Register address) {
    switch (address) {
        case Register::magic: return shell_magic;
        case Register::format: return shell_format;
        case Register::identity_0: return identity_.words[0];
        case Register::identity_1: return identity_.words[1];
        case Register::identity_2: return identity_.words[2];
        case Register::identity_3: return identity_.words[3];
        default: return 0;
    }
}

DeviceResult<std::size_t> EmulatedCard::send(Bytes bytes) {
    const std::span packet(reinterpret_cast<const std::uint64_t*>(bytes.data()), bytes.size() / 8);
    answer_(packet, growing_);
    if (!CloseHeader::of(packet[packet.size() - words_in_beat]).ends_packet) return bytes.size();
    std::unique_lock lock(mutex_);
    answers_.push_back(growing_);
    lock.unlock();
    has_answer_.notify_one();
    growing_.clear();
    return bytes.size();
}

DeviceResult<Bytes> EmulatedCard::receive() {
    std::unique_lock lock(mutex_);
    has_answer_.wait(lock, [&] { return !answers_.empty(); });
    received_ = std::move(answers_.front());
    answers_.pop_front();
    return bytes_of(received_);
}

}  // namespace fyke
