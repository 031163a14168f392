// The sockets by which a running fyke is reached.
#pragma once

#include <string>
#include <string_view>
#include <utility>

#include "daemon/control/protocol.h"
#include "daemon/system/file.h"
#include "engine/packet/address.h"

namespace fyke {

// A listening Unix socket, for its owner and group alone. Its file goes when it does.
class ControlSocket {
public:
    struct Refusal {
        std::string message;
        bool is_out_of_reach = false;  // The folder is missing, read-only or not this user's.
    };

    // Takes the place of one that a dead process left. Fails if a live one listens there.
    static tl::expected<ControlSocket, Refusal> claim(const std::string& path);

    ControlSocket(ControlSocket&&) = default;
    ~ControlSocket();

    const Descriptor& listener() const { return listener_; }

private:
    ControlSocket(std::string path, Descriptor listener)
        : path_(std::move(path)), listener_(std::move(listener)) {}

    std::string path_;
    Descriptor listener_;
};

Result<Descriptor> listen_on(const Endpoint& endpoint);

// As in a URL.
std::string endpoint_text(const Endpoint& endpoint, bool as_v6 = false);

// False if the other end has gone, or the socket's time limit has passed.
bool send_all(const Descriptor& connection, std::string_view text);

// Waits for the reply, however long that takes.
Result<ControlReply> ask_daemon(const std::string& path, const ControlRequest& request);

}  // namespace fyke
