#include "daemon/devices/device.h"

#include <fmt/core.h>

#include <algorithm>
#include <cstdlib>

#include "daemon/devices/requests.h"
#include "daemon/devices/test_vectors.h"
#include "engine/base/hash.h"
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

std::shared_ptr<const CircuitSetup> make_setup(const Circuit& circuit, std::uint32_t most_hits) {
    CircuitSetup setup{{{Register::control, control_clear}, {Register::most_hits, most_hits}}};
    if (!circuit.load_words.empty()) append_load(circuit.load_words, setup.packet);
    append_request(CloseHeader{.ends_packet = true}.word(), {}, setup.packet);
    setup.hash = most_hits;
    for (const std::uint64_t word : setup.packet) setup.hash = hash_words(setup.hash, {word});
    setup.hash |= 1;
    return std::make_shared<CircuitSetup>(std::move(setup));
}

DeviceResult<void> test_with(const JobCodec& codec, std::span<const Job> jobs, const Device& device,
                             Connection& connection) {
    JobPacket packet;
    codec.pack(jobs, packet);
    device.send(connection, codec, packet);
    const auto records = connection.transport->receive(Wait::yes);
    if (!records) return fail(records.error());

    std::vector<Hit> hits;
    PacketNotes notes;
    Result<void> is_right = codec.decode(packet, *records, hits, notes);
    codec.add_empty_matches(jobs, hits);
    for (const Job* job : packet.jobs)
        if (is_right && std::ranges::count(notes.overflowed, job) == 0)
            is_right = device.auditor.check(*job, codec.is_gated(), hits);
    if (!is_right) return fail(DeviceFault{is_right.error()});
    return {};
}

// Behind their gate the automata might see none of the jobs, so they also get them all.
DeviceResult<void> run_self_test(const Device& device, Connection& connection) {
    const std::vector<TestVector> vectors = make_test_vectors(device.set, device.design.circuit);
    std::vector<Job> jobs;
    jobs.reserve(vectors.size());
    for (std::uint32_t tag = 0; const TestVector& vector : vectors)
        jobs.push_back({.group = vector.group, .bytes = as_bytes(vector.text), .tag = tag++});
    auto passed = test_with(device.codec, jobs, device, connection);
    if (passed && device.codec.is_gated())
        passed = test_with(JobCodec(device.design, device.set, false), jobs, device, connection);
    return passed.map_error([](DeviceFault fault) {
        fault.cause.insert(0, "in its self-test, ");
        return fault;
    });
}

PatternSet as_taken_by(const Circuit& circuit, PatternSet set) {
    if (!circuit.tables) set.gates.reset();
    for (std::vector<PatternId>& group : set.groups) {
        std::erase_if(group, [&](PatternId id) {
            return circuit.placements[id].fidelity == Fidelity::declined;
        });
        std::ranges::sort(group);
    }
    return set;
}

}  // namespace

void Device::send(Connection& connection, const JobCodec& with, JobPacket& packet) const {
    packet.tag = connection.next_tag++;
    with.encode(packet, connection.transport->reserve(packet.words));
    connection.transport->send(with.most_records(packet, options.most_hits));
}

DeviceResult<Connection> Device::connect() const {
    auto transport = open();
    if (!transport) return fail(transport.error());
    // At random, so that an answer to an earlier connection cannot pass for one to this.
    Connection connection{.transport = std::move(*transport), .next_tag = arc4random()};
    auto ready = check_identity(*connection.transport, design.identity);
    if (ready) ready = connection.transport->set_up(setup);
    if (ready && options.has_self_test && !set.groups.empty())
        ready = run_self_test(*this, connection);
    if (ready)
        ready = connection.transport->read(Register::busy_clocks).map([&](std::uint32_t clocks) {
            connection.busy_clocks = clocks;
        });
    if (ready) return connection;
    // The next try may find another device.
    if (!ready.error().is_displaced) connection.transport->abandon(ready.error());
    return fail(ready.error());
}

Result<std::unique_ptr<Device>> make_device(const PatternSet& set, Design design,
                                            OpenTransport open, DriverOptions options) {
    PatternSet taken = as_taken_by(design.circuit, set);
    auto software = bitparallel_engine().compile(with_gated_apart(taken));
    if (!software) return fail(software.error());

    design.files.clear();
    auto setup = make_setup(design.circuit, options.most_hits);
    // NOLINTNEXTLINE(modernize-make-unique): not every compiler lets that make an aggregate.
    return std::unique_ptr<Device>(new Device{std::move(design), std::move(open),
                                              std::move(options), std::move(taken),
                                              std::move(setup), std::move(*software)});
}

}  // namespace fyke
