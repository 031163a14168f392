// Answers one request on each connection to a listening socket, and closes it.
//
// One thread reads all requests, so clients that stall or talk nonsense hold up nobody: their
// number, their bytes and their time are bounded. Each whole request gets a thread to answer it.
#pragma once

#include <chrono>
#include <functional>
#include <future>
#include <list>
#include <string>
#include <string_view>
#include <thread>

#include "daemon/system/file.h"

namespace fyke {

class RequestServer {
public:
    using Answer = std::function<std::string(std::string_view request)>;

    // A request ends with `terminator`. The listener outlives this.
    RequestServer(const Descriptor& listener, std::string_view terminator, Answer answer);

    // Waits for the answers that are under way.
    ~RequestServer();

private:
    struct Client {
        Descriptor connection;
        std::chrono::steady_clock::time_point deadline;
        std::string request{};
    };

    void serve();
    void admit();
    bool read_from(Client& client);
    void start_answering(Client client);

    const Descriptor& listener_;
    std::string_view terminator_;
    Answer answer_;
    Descriptor stop_;
    std::list<Client> reading_;  // Oldest first.
    std::list<std::future<void>> answering_;
    std::thread thread_;
};

}  // namespace fyke
