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
    // Its groups are sorted, and without what the design declines. It has gates only if that does.
    PatternSet set;
    std::shared_ptr<const CircuitSetup> setup;
    // It scans the jobs that the circuit does not, and has the further groups that audits need.
    std::unique_ptr<Matcher> software;

    JobCodec codec{design, set, set.gates.has_value()};
    Auditor auditor{set, design.circuit.placements, *software};
    ConnectionPool pool{[this] { return connect(); }, options};  // Last, since it has a thread.

    // Gives the packet its tag.
    void send(Connection& connection, const JobCodec& with, JobPacket& packet) const;

    DeviceResult<Connection> connect() const;
};

// It has no connection yet.
Result<std::unique_ptr<Device>> make_device(const PatternSet& set, Design design,
                                            OpenTransport open, DriverOptions options);

}  // namespace fyke
