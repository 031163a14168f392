#include "daemon/control/sockets.h"

#include <fcntl.h>
#include <fmt/core.h>
#include <netdb.h>
#include <sys/file.h>
#include <sys/socket.h>
#include <sys/stat.h>
#include <sys/un.h>
#include <unistd.h>

#include <filesystem>
#include <memory>

namespace fyke {
namespace {

constexpr int backlog = 64;

Result<sockaddr_un> unix_address(const std::string& path) {
    sockaddr_un address{.sun_family = AF_UNIX, .sun_path = {}};
    if (path.size() >= sizeof address.sun_path)
        return fail(fmt::format("the socket's path, {}, is over {} bytes long", path,
                                sizeof address.sun_path - 1));
    path.copy(address.sun_path, path.size());
    return address;
}

// If it gives none, errno says why.
Descriptor connect_to(const sockaddr_un& address, int flags = 0) {
    Descriptor connection(socket(AF_UNIX, SOCK_STREAM | SOCK_CLOEXEC | flags, 0));
    if (connect(connection.get(), reinterpret_cast<const sockaddr*>(&address), sizeof address) != 0)
        return {};
    return connection;
}

using Refusal = ControlSocket::Refusal;

Refusal refusal_for(int error) {
    return {std::generic_category().message(error),
            error == EACCES || error == EPERM || error == ENOENT || error == EROFS};
}

tl::expected<void, Refusal> remove_if_stale(const sockaddr_un& address) {
    struct stat status {};
    if (lstat(address.sun_path, &status) != 0) return {};
    if (!S_ISSOCK(status.st_mode)) return tl::unexpected(Refusal{"another kind of file is there"});
    if (connect_to(address, SOCK_NONBLOCK) || errno == EAGAIN)
        return tl::unexpected(Refusal{"another fyke is running on it; name another with --socket"});
    if (errno != ECONNREFUSED || unlink(address.sun_path) != 0)
        return tl::unexpected(refusal_for(errno));
    return {};
}

// Nobody can connect before listen(), so the mode comes in time.
tl::expected<Descriptor, Refusal> listen_at(const sockaddr_un& address) {
    Descriptor listener(socket(AF_UNIX, SOCK_STREAM | SOCK_CLOEXEC | SOCK_NONBLOCK, 0));
    if (bind(listener.get(), reinterpret_cast<const sockaddr*>(&address), sizeof address) != 0 ||
        chmod(address.sun_path, 0660) != 0 || listen(listener.get(), backlog) != 0)
        return tl::unexpected(refusal_for(errno));
    return listener;
}

}  // namespace

tl::expected<ControlSocket, Refusal> ControlSocket::claim(const std::string& path) {
    const auto address = unix_address(path);
    if (!address) return tl::unexpected(Refusal{address.error()});
    const std::string folder = path_beside(path, ".");
    std::error_code error;
    std::filesystem::create_directories(folder, error);
    // Of two that start at once, the second must find the first listening.
    const Descriptor lock(open(folder.c_str(), O_RDONLY | O_DIRECTORY | O_CLOEXEC));
    flock(lock.get(), LOCK_EX);

    auto listener = remove_if_stale(*address).and_then([&] { return listen_at(*address); });
    if (listener) return ControlSocket(path, std::move(*listener));
    Refusal refusal = error ? refusal_for(error.value()) : listener.error();
    refusal.message = fmt::format("cannot take the control socket {}: {}", path, refusal.message);
    return tl::unexpected(std::move(refusal));
}

ControlSocket::~ControlSocket() {
    if (listener_) unlink(path_.c_str());
}

Result<Descriptor> listen_on(const Endpoint& endpoint) {
    const auto refusal = [&](std::string_view cause) {
        return fail(fmt::format("cannot serve metrics on {}: {}", endpoint_text(endpoint), cause));
    };
    addrinfo hints{};
    hints.ai_flags = AI_NUMERICHOST | AI_NUMERICSERV;
    addrinfo* found = nullptr;
    if (const int error = getaddrinfo(to_string(endpoint.address).c_str(),
                                      std::to_string(endpoint.port).c_str(), &hints, &found))
        return refusal(gai_strerror(error));
    const std::unique_ptr<addrinfo, void (*)(addrinfo*)> address(found, freeaddrinfo);

    Descriptor listener(socket(address->ai_family, SOCK_STREAM | SOCK_CLOEXEC | SOCK_NONBLOCK, 0));
    const int yes = 1;
    if (!listener || setsockopt(listener.get(), SOL_SOCKET, SO_REUSEADDR, &yes, sizeof yes) != 0 ||
        bind(listener.get(), address->ai_addr, address->ai_addrlen) != 0 ||
        listen(listener.get(), backlog) != 0)
        return refusal(system_error_text());
    return listener;
}

std::string endpoint_text(const Endpoint& endpoint, bool as_v6) {
    if (!as_v6 && endpoint.address.is_v4())
        return fmt::format("{}:{}", to_string(endpoint.address), endpoint.port);
    return fmt::format("[{}]:{}", to_string(endpoint.address, true), endpoint.port);
}

bool send_all(const Descriptor& connection, std::string_view text) {
    while (!text.empty()) {
        const ssize_t size = send(connection.get(), text.data(), text.size(), MSG_NOSIGNAL);
        if (size < 0 && errno != EINTR) return false;
        if (size > 0) text.remove_prefix(static_cast<std::size_t>(size));
    }
    return true;
}

Result<ControlReply> ask_daemon(const std::string& path, const ControlRequest& request) {
    const auto address = unix_address(path);
    if (!address) return fail(address.error());
    const Descriptor connection = connect_to(*address);
    if (!connection && errno == EACCES)
        return fail(
            fmt::format("this user may not use {}; run as root, or join the socket's group", path));
    if (!connection && (errno == ENOENT || errno == ECONNREFUSED))
        return fail(fmt::format("no fyke is running on {}; name its socket with --socket", path));
    std::string text;
    if (!connection || !send_all(connection, encode(request)) || !read_to_end(connection, text))
        return fail(fmt::format("cannot ask the fyke on {}: {}", path, system_error_text()));
    if (auto reply = decode_reply(text)) return std::move(*reply);
    return fail(fmt::format("the fyke on {} gave no answer", path));
}

}  // namespace fyke
