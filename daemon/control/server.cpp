#include "daemon/control/server.h"

#include <poll.h>
#include <sys/eventfd.h>
#include <sys/socket.h>

#include <array>
#include <cerrno>
#include <vector>

#include "daemon/control/sockets.h"

namespace fyke {
namespace {

constexpr std::size_t most_reading = 64;
constexpr std::size_t most_answering = 32;
constexpr std::size_t longest_request = 8192;
constexpr std::chrono::seconds client_patience{5};

}  // namespace

RequestServer::RequestServer(const Descriptor& listener, std::string_view terminator, Answer answer)
    : listener_(listener),
      terminator_(terminator),
      answer_(std::move(answer)),
      stop_(eventfd(0, EFD_CLOEXEC)),
      thread_(&RequestServer::serve, this) {}

RequestServer::~RequestServer() {
    eventfd_write(stop_.get(), 1);
    thread_.join();
}

void RequestServer::serve() {
    constexpr int deadline_check_ms = 1000;
    while (true) {
        std::vector<pollfd> watched{{stop_.get(), POLLIN, 0}, {listener_.get(), POLLIN, 0}};
        for (const Client& client : reading_)
            watched.push_back({client.connection.get(), POLLIN, 0});
        poll(watched.data(), watched.size(), deadline_check_ms);
        if (watched[0].revents != 0) return;
        if (watched[1].revents != 0) admit();
        for (auto client = reading_.begin(); client != reading_.end();)
            client = read_from(*client) ? std::next(client) : reading_.erase(client);
    }
}

void RequestServer::admit() {
    Descriptor connection(accept4(listener_.get(), nullptr, nullptr, SOCK_CLOEXEC));
    if (!connection) return;
    if (reading_.size() == most_reading) reading_.pop_front();
    reading_.push_back({std::move(connection), std::chrono::steady_clock::now() + client_patience});
}

// Returns whether to go on reading from it.
bool RequestServer::read_from(Client& client) {
    std::array<char, longest_request> chunk;
    const ssize_t size = recv(client.connection.get(), chunk.data(), chunk.size(), MSG_DONTWAIT);
    if (size == 0 || (size < 0 && errno != EAGAIN)) return false;
    if (size > 0) client.request.append(chunk.data(), static_cast<std::size_t>(size));
    const std::size_t end = client.request.find(terminator_);
    if (end == std::string::npos)
        return client.request.size() < longest_request &&
               std::chrono::steady_clock::now() < client.deadline;
    client.request.resize(end);
    start_answering(std::move(client));
    return false;
}

void RequestServer::start_answering(Client client) {
    answering_.remove_if([](const std::future<void>& each) {
        return each.wait_for(std::chrono::seconds(0)) == std::future_status::ready;
    });
    if (answering_.size() == most_answering) return;
    const timeval limit{.tv_sec = client_patience.count(), .tv_usec = 0};
    setsockopt(client.connection.get(), SOL_SOCKET, SO_SNDTIMEO, &limit, sizeof limit);
    const auto answer = [this](const Client asker) {  // NOLINT(performance-unnecessary-value-param)
        send_all(asker.connection, answer_(asker.request));
    };
    answering_.push_back(std::async(std::launch::async, answer, std::move(client)));
}

}  // namespace fyke
