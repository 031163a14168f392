#include "daemon/control/http.h"

#include <httplib.h>

namespace fyke {
namespace {

class Exchange final : public httplib::Server {
public:
    explicit Exchange(const HttpRoutes& routes) {
        set_default_headers({{"Allow", "GET, HEAD"}});
        set_pre_routing_handler([&](const httplib::Request& request, httplib::Response& response) {
            const bool is_allowed = request.method == "GET" || request.method == "HEAD";
            const HttpReply reply = is_allowed ? routes(request.path) : HttpReply{405};
            response.status = reply.status;
            response.set_content(reply.text, "text/plain; version=0.0.4; charset=utf-8");
            return HandlerResponse::Handled;
        });
    }

    std::string answer(const std::string& request) {
        httplib::detail::BufferStream stream;  // The response follows the request in it.
        stream.write(request.data(), request.size());
        // Anyone may ask, so no request gets to choose costly work.
        process(*this, stream, [](httplib::Request& parsed) {
            parsed.headers.erase("Accept-Encoding");
            parsed.ranges.clear();
        });
        return stream.get_buffer().substr(request.size());
    }

private:
    // Debian 13's version of the library also takes the addresses of the two ends.
    static void process(auto& server, httplib::Stream& stream, const auto& prepare) {
        bool is_closed = false;
        if constexpr (requires { server.process_request(stream, true, is_closed, prepare); })
            server.process_request(stream, true, is_closed, prepare);
        else
            server.process_request(stream, "", 0, "", 0, true, is_closed, prepare);
    }
};

}  // namespace

std::string answer_http(std::string_view head, const HttpRoutes& routes) {
    return Exchange(routes).answer(std::string(head) + "\r\n\r\n");
}

}  // namespace fyke
