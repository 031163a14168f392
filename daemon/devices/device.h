// What the driver's scanners share: the design, the software that stands in for it, and the making
// of connections.
#pragma once

#include "daemon/devices/audit.h"
#include "daemon/devices/connections.h"
#include "daemon/devices/packets.h"

namespace fyke {

struct Device {
    Design design;
    OpenTransport open;
    DriverOptions options;
    PatternSet set;  // Its groups are sorted, and without what the design declines.
    std::shared_ptr<const CircuitSetup> setup;
    std::unique_ptr<Matcher> whole;     // For all of `set`.
    std::unique_ptr<Matcher> literals;  // Only if the regexes are gated.

    JobCodec codec{design, set, literals != nullptr};
    Auditor auditor{set, design.circuit.placements, *whole, software()};
    ConnectionPool pool{[this] { return connect(); }, options};  // Last, since it has a thread.

    // It scans the jobs that the circuit does not.
    const Matcher& software() const { return literals ? *literals : *whole; }

    // Gives the packet its tag.
    void send(Connection& connection, const JobCodec& with, JobPacket& packet) const;

    DeviceResult<Connection> connect() const;
};

// It has no connection yet.
Result<std::unique_ptr<Device>> make_device(const PatternSet& set, Design design,
                                            OpenTransport open, DriverOptions options);

}  // namespace fyke
