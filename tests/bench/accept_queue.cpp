// Accepts every packet of Netfilter queue 0, in the way that fyke does: the most that fyke could
// forward through a queue.
#include <fmt/core.h>
#include <poll.h>

#include "daemon/ports/nfqueue/queue_socket.h"
#include "daemon/settings/settings.h"

int main() {
    using namespace fyke;
    const auto socket = QueueSocket::bind(0, NfqueueSettings().buffer);
    if (!socket) {
        fmt::print(stderr, "{}\n", socket.error());
        return 2;
    }
    QueueSocket::Buffers buffers;
    std::array<QueuedPacket, wire_burst_size> packets;
    for (pollfd waiting{socket->descriptor(), POLLIN, 0};;) {
        if (const std::size_t count = socket->receive(buffers, packets); count > 0)
            socket->judge(std::span(packets).first(count), {});
        else
            poll(&waiting, 1, -1);
    }
}
