#include "daemon/devices/driver.h"

#include <fmt/core.h>

#include <algorithm>
#include <cstdlib>
#include <deque>
#include <optional>
#include <utility>

#include "daemon/devices/audit.h"
#include "daemon/devices/connections.h"
#include "daemon/devices/packets.h"
#include "daemon/devices/test_vectors.h"
#include "engine/match/bitparallel.h"

namespace fyke {
namespace {

DeviceResult<void> check_identity(DeviceTransport& transport, const ContentHash& identity) {
    constexpr std::array addresses{Register::magic,      Register::format,
                                   Register::identity_0, Register::identity_1,
                                   Register::identity_2, Register::identity_3};
    std::array<std::uint32_t, addresses.size()> values{};
    for (std::size_t index = 0; index < addresses.size(); ++index) {
        const auto value = transport.read(addresses[index]);
        if (!value) return fail(value.error());
        values[index] = *value;
    }
    const ContentHash found{{values[2], values[3], values[4], values[5]}};
    if (values[0] != shell_magic)
        return fail(DeviceFault{
            fmt::format("it is not one of fyke's: its first register reads {:#010x}", values[0])});
    if (values[1] != shell_format)
        return fail(DeviceFault{
            fmt::format("it has format {}, and this fyke has {}", values[1], shell_format)});
    if (found != identity)
        return fail(DeviceFault{
            fmt::format("it was made for other patterns or options: its identity is {}, not {}; "
                        "--circuit names the folder that it was built from",
                        found.hex(), identity.hex())});
    return {};
}

DeviceResult<void> set_up(DeviceTransport& transport, const Design& design,
                          const DriverOptions& options) {
    auto done = check_identity(transport, design.identity);
    if (done) done = transport.write(Register::control, control_clear);
    if (done) done = transport.write(Register::most_hits, options.most_hits);
    for (const std::uint32_t word : design.circuit.load_words)
        if (done) done = transport.write(Register::load, word);
    return done;
}

// What the scanners share.
struct Device {
    Design design;
    OpenTransport open;
    DriverOptions options;
    std::vector<std::vector<PatternId>> groups;  // Sorted, and without what the design declines.
    std::unique_ptr<Matcher> software;
    Auditor auditor;
    std::vector<TestVector> self_test;
    HitReader reader{design.circuit, groups};
    ConnectionPool pool{[this] { return connect(); }, options};  // Last, since it has a thread.

    void send(Connection& connection, JobPacket& packet, std::vector<std::uint64_t>& words) const {
        packet.first_tag = connection.next_tag;
        connection.next_tag += static_cast<std::uint16_t>(packet.jobs.size());
        encode_jobs(packet, words, design.wire_groups);
        connection.transport->send(words);
    }

    DeviceResult<bool> receive(Connection& connection, const JobPacket& packet,
                               std::vector<std::uint64_t>& records, Wait wait) const {
        const std::size_t most = packet.jobs.size() * (options.most_hits + std::size_t{1});
        return connection.transport->receive(records, most, wait);
    }

    DeviceResult<Connection> connect() const {
        auto transport = open();
        if (!transport) return fail(transport.error());
        Connection connection{std::move(*transport)};
        auto ready = set_up(*connection.transport, design, options);
        if (ready && !self_test.empty())
            ready = test(connection).map_error([](const DeviceFault& fault) {
                return DeviceFault{"in its self-test, " + fault.cause, fault.is_timeout};
            });
        if (ready) return connection;
        connection.transport->abandon(ready.error());  // The next try may find another device.
        return fail(ready.error());
    }

    DeviceResult<void> test(Connection& connection) const {
        // So that an answer to an earlier self-test, still on its way, cannot pass for this one's.
        connection.next_tag = static_cast<std::uint16_t>(arc4random());
        JobPacket packet;
        for (std::uint32_t tag = 0; const TestVector& vector : self_test)
            packet.jobs.push_back(
                {.group = vector.group, .bytes = as_bytes(vector.text), .tag = tag++});
        std::vector<std::uint64_t> words;
        send(connection, packet, words);
        if (const auto got = receive(connection, packet, words, Wait::yes); !got)
            return fail(got.error());

        std::vector<Hit> hits;
        std::vector<Job> overflowed;
        Result<void> is_right = reader.read(packet, words, hits, overflowed);
        const auto scanner = software->open();
        for (const Job& job : packet.jobs)
            if (is_right && std::ranges::count(overflowed, job.tag, &Job::tag) == 0)
                is_right = auditor.check(job, hits, *scanner);
        if (!is_right) return fail(DeviceFault{is_right.error()});
        return connection.transport->read(Register::busy_clocks).map([&](std::uint32_t clocks) {
            connection.busy_clocks = clocks;
        });
    }
};

class DeviceScanner final : public Scanner {
public:
    explicit DeviceScanner(Device& device)
        : device_(device),
          counters_(*device.options.counters),
          software_(device.software->open()),
          connection_(device.pool.take()) {}

    ~DeviceScanner() override {
        if (connection_ && batches_.empty()) device_.pool.give_back(std::move(*connection_));
    }

    void submit(std::span<const Job> jobs) override {
        Batch& batch = batches_.emplace_back(Batch{jobs});
        for (const Job& job : jobs)
            if (!job.bytes.empty() && !is_too_long(job)) batch.packet.jobs.push_back(job);
        drop_spoilt_connection();
        if (!connection_) connection_ = device_.pool.take();
        if (!connection_ || batch.packet.jobs.empty()) return;
        device_.send(*connection_, batch.packet, words_);
        batch.is_on_device = true;
    }

    bool collect(std::vector<Hit>& hits, Wait wait) override {
        const Batch& batch = batches_.front();
        redo_.clear();
        drop_spoilt_connection();
        if (batch.is_on_device) {
            const auto answered = receive(batch.packet, wait);
            if (answered && !*answered) return false;
            if (answered)
                hits.insert(hits.end(), answer_.begin(), answer_.end());
            else
                report(answered.error());
        }
        if (!batch.is_on_device) redo_ = batch.packet.jobs;
        (batch.is_on_device ? counters_.overflowed : counters_.unanswered) += redo_.size();
        counters_.jobs += batch.packet.jobs.size();
        finish_in_software(batch.jobs, hits);
        batches_.pop_front();
        return true;
    }

private:
    struct Batch {
        std::span<const Job> jobs;
        JobPacket packet{};
        bool is_on_device = false;
    };

    bool is_too_long(const Job& job) const {
        return job.bytes.size() > device_.design.circuit.longest_job;
    }

    void report(const DeviceFault& fault) {
        connection_->transport->abandon(fault);
        device_.pool.report(fault, connection_->era);
        drop_spoilt_connection();
    }

    void drop_spoilt_connection() {
        if (!connection_ || device_.pool.is_sound(*connection_)) return;
        connection_.reset();
        for (Batch& batch : batches_) batch.is_on_device = false;
    }

    // Sets answer_, and redo_ to the jobs that overflowed.
    DeviceResult<bool> receive(const JobPacket& packet, Wait wait) {
        auto is_there = device_.receive(*connection_, packet, words_, wait);
        if (!is_there || !*is_there) return is_there;
        answer_.clear();
        const auto is_right = device_.reader.read(packet, words_, answer_, redo_).and_then([&] {
            return audit(packet);
        });
        if (!is_right) return fail(DeviceFault{is_right.error()});

        return connection_->transport->read(Register::busy_clocks).map([&](std::uint32_t clocks) {
            counters_.busy_clocks += clocks - std::exchange(connection_->busy_clocks, clocks);
            for (const Job& job : packet.jobs) counters_.bytes += job.bytes.size();
            return true;
        });
    }

    Result<void> audit(const JobPacket& packet) {
        if (device_.options.audit == 0) return {};
        for (const Job& job : packet.jobs) {
            if (++connection_->unaudited < device_.options.audit ||
                std::ranges::count(redo_, job.tag, &Job::tag) > 0)
                continue;
            if (auto agreed = device_.auditor.check(job, answer_, *software_); !agreed)
                return agreed;
            connection_->unaudited = 0;
            ++counters_.audited;
        }
        return {};
    }

    void finish_in_software(std::span<const Job> jobs, std::vector<Hit>& hits) {
        for (const Job& job : jobs) {
            if (job.bytes.empty()) device_.reader.read_empty(job, hits);
            if (!is_too_long(job)) continue;
            ++counters_.jobs;
            ++counters_.too_long;
            redo_.push_back(job);
        }
        software_->submit(redo_);
        software_->collect(hits, Wait::yes);
    }

    Device& device_;
    DeviceCounters& counters_;
    std::unique_ptr<Scanner> software_;
    std::optional<Connection> connection_;
    std::deque<Batch> batches_;
    std::vector<std::uint64_t> words_;
    std::vector<Hit> answer_;
    std::vector<Job> redo_;
};

class DeviceMatcher final : public Matcher {
public:
    explicit DeviceMatcher(std::unique_ptr<Device> device)
        : device_(std::move(device)), placements_(device_->design.circuit.placements) {
        // Any job may be redone, so a pattern is only as exact as the lesser of the two finds it.
        const auto software = device_->software->placements();
        for (PatternId id = 0; id < placements_.size(); ++id)
            if (software[id].fidelity > placements_[id].fidelity) placements_[id] = software[id];
    }

    std::span<const Placement> placements() const override { return placements_; }

    std::span<const Placement> own_placements() const override {
        return device_->design.circuit.placements;
    }

    std::unique_ptr<Scanner> open() const override {
        return std::make_unique<DeviceScanner>(*device_);
    }

private:
    std::unique_ptr<Device> device_;
    std::vector<Placement> placements_;
};

}  // namespace

Result<std::unique_ptr<Matcher>> device_matcher(const PatternSet& set, Design design,
                                                OpenTransport open, DriverOptions options) {
    PatternSet taken = set;
    for (std::vector<PatternId>& group : taken.groups) {
        std::erase_if(group, [&](PatternId id) {
            return design.circuit.placements[id].fidelity == Fidelity::declined;
        });
        std::ranges::sort(group);
    }
    auto software = bitparallel_engine().compile(taken);
    if (!software) return software;

    design.files.clear();
    Auditor auditor(set.patterns, design.circuit.placements, (*software)->placements());
    std::vector<TestVector> self_test;
    if (options.has_self_test && !taken.groups.empty())
        self_test = make_test_vectors(taken, design.circuit);
    std::unique_ptr<Device> device(
        new Device{std::move(design), std::move(open), std::move(options), std::move(taken.groups),
                   std::move(*software), std::move(auditor), std::move(self_test)});
    if (const auto filled = device->pool.fill(); !filled) {
        if (device->options.needs_circuit)
            return fail("the circuit cannot be used: " + filled.error().cause);
        device->pool.report(filled.error(), 0);
    }
    return std::make_unique<DeviceMatcher>(std::move(device));
}

}  // namespace fyke
