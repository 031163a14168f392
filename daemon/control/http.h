// The metrics port's HTTP, through cpp-httplib.
//
// RequestServer reads the requests. The library's own listener gives each connection a thread and
// takes any number of headers, so a few stalled clients would keep /health from answering.
#pragma once

#include <functional>
#include <string>
#include <string_view>

namespace fyke {

struct HttpReply {
    int status = 200;
    std::string text{};
};

using HttpRoutes = std::function<HttpReply(std::string_view path)>;

// The whole response to a request's head, which lacks its final blank line. Only GET and HEAD are
// routed.
std::string answer_http(std::string_view head, const HttpRoutes& routes);

}  // namespace fyke
