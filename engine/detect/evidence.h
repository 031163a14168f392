// What an alert saw, copied so that it outlives its burst. It is gathered only when
// PipelineOptions::evidence asks, and only for packets that alert.
#pragma once

#include <cstdint>
#include <string>
#include <vector>

#include "engine/app/service.h"
#include "engine/packet/frame.h"
#include "engine/packet/packet.h"

namespace fyke {

// Part of a buffer that a rule read. All offsets count from the start of the buffer.
struct Excerpt {
    struct Mark {
        std::int64_t from = 0;
        std::int64_t to = 0;
    };

    std::string buffer{};  // As rules name it.
    std::int64_t origin = 0;
    std::string bytes{};
    std::vector<Mark> marks{};  // What its contents and regexes matched.
};

// Of the request, or of the response and the request that it answers.
struct HttpContext {
    std::string method{};
    std::string host{};
    std::string uri{};
    std::string version{};
    std::string user_agent{};
    std::string referer{};
    std::string forwarded_for{};
    std::string status{};
};

struct Evidence {
    Evidence() = default;
    Evidence(const Evidence&) = delete;

    Frame frame{};  // Empty if the end of a flow settled the match.
    Packet packet{};
    std::vector<std::uint8_t> store{};  // What those two borrow.
    bool is_of_stream = false;          // The payload went through TCP reassembly.
    Service service = Service::unknown;
    HttpContext http{};
    std::vector<Excerpt> excerpts{};
};

}  // namespace fyke
