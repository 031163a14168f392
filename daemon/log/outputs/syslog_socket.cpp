#include "daemon/log/outputs/syslog_socket.h"

#include <fmt/core.h>
#include <netdb.h>
#include <poll.h>
#include <sys/socket.h>
#include <sys/un.h>

#include <cerrno>
#include <cstring>

#include "daemon/log/formats/lines.h"
#include "daemon/system/file.h"
#include "daemon/system/signals.h"

namespace fyke {
namespace {

constexpr int syslog_patience_ms = 200;
constexpr std::size_t severity_info = 6;  // As in Snort.

struct SocketAddress {
    sockaddr_storage bytes{};
    socklen_t size = 0;
};

Result<SocketAddress> resolve(const ServerAddress& server) {
    SocketAddress address;
    if (!server.path.empty()) {
        sockaddr_un local{.sun_family = AF_UNIX, .sun_path = {}};
        if (server.path.size() >= sizeof local.sun_path) return fail("the path is too long");
        server.path.copy(local.sun_path, server.path.size());
        std::memcpy(&address.bytes, &local, address.size = sizeof local);
        return address;
    }
    addrinfo hints{};
    hints.ai_socktype = SOCK_DGRAM;
    addrinfo* found = nullptr;
    const std::string port = std::to_string(server.port);
    if (const int error = getaddrinfo(server.host.c_str(), port.c_str(), &hints, &found))
        return fail(gai_strerror(error));
    std::memcpy(&address.bytes, found->ai_addr, address.size = found->ai_addrlen);
    freeaddrinfo(found);
    return address;
}

class SyslogSocket final : public AlertOutput {
public:
    SyslogSocket(const SocketAddress& address, const AlertSettings& settings)
        : AlertOutput("syslog at " + settings.syslog.text()),
          address_(address),
          socket_(socket(address.bytes.ss_family, SOCK_DGRAM | SOCK_NONBLOCK | SOCK_CLOEXEC, 0)),
          priority_(fmt::format("<{}>", settings.syslog_facility * 8 + severity_info)),
          utc_(settings.time.utc) {}

    bool connect_anew() const {
        return connect(socket_.get(), reinterpret_cast<const sockaddr*>(&address_.bytes),
                       address_.size) == 0;
    }

    void write(std::span<const LogEntry> entries, WhenFull when_full) override {
        const bool is_local = address_.bytes.ss_family == AF_UNIX;  // That daemon adds the host.
        for (const LogEntry& entry : entries) {
            if (entry.alert == nullptr) continue;
            const LoggedAlert& alert = *entry.alert;
            const std::string message =
                priority_ + syslog_line(alert, is_local ? "" : alert["sensor"], utc_);
            // A daemon that has restarted has a new socket.
            is_stuck_ = !send_message(message, when_full) &&
                        (errno == EAGAIN || !connect_anew() || !send_message(message, when_full));
            if (is_stuck_) {
                note_failure(errno == EAGAIN ? "it does not read" : system_error_text(),
                             WhenFull::lose);
                lose(1);
            }
        }
        if (!is_stuck_ && std::ranges::any_of(entries, &LogEntry::alert)) note_success();
    }

private:
    // A daemon that was stuck is not waited for again, since that would hold up the other outputs.
    bool send_message(const std::string& message, WhenFull when_full) const {
        while (send(socket_.get(), message.data(), message.size(), MSG_NOSIGNAL) < 0) {
            const bool must_wait = when_full == WhenFull::wait && !stop_requested();
            if (errno != EAGAIN || (is_stuck_ && !must_wait)) return false;
            pollfd writable{.fd = socket_.get(), .events = POLLOUT, .revents = 0};
            if (poll(&writable, 1, syslog_patience_ms) == 0 && !must_wait) return false;
        }
        return true;
    }

    SocketAddress address_;
    Descriptor socket_;
    std::string priority_;
    bool utc_;
    bool is_stuck_ = false;
};

}  // namespace

Result<std::unique_ptr<AlertOutput>> open_syslog(const AlertSettings& settings) {
    const auto address = resolve(settings.syslog);
    if (!address) return fail(cannot_write_alerts(settings.syslog.text(), address.error()));
    auto output = std::make_unique<SyslogSocket>(*address, settings);
    if (!output->connect_anew())
        return fail(cannot_write_alerts(output->name(), system_error_text()));
    return output;
}

}  // namespace fyke
