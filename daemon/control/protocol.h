// What `fyke ctl` and the daemon say on the control socket, once for each connection.
//
//     request   a line of words: the verb, then options as NAME or NAME=VALUE
//     reply     a line with the exit status and the length of the messages; the messages; the
//     output
#pragma once

#include <map>
#include <optional>
#include <string>
#include <string_view>

namespace fyke {

struct ControlRequest {
    std::string verb;
    std::map<std::string, std::string, std::less<>> options{};

    bool has(std::string_view name) const { return options.contains(name); }
};

struct ControlReply {
    int status = 0;
    std::string output{};    // For standard output.
    std::string messages{};  // For standard error.

    static ControlReply refusal(std::string_view cause);
};

// Blanks in a value are left out.
std::string encode(const ControlRequest& request);
std::string encode(const ControlReply& reply);

ControlRequest decode_request(std::string_view line);
std::optional<ControlReply> decode_reply(std::string_view text);

}  // namespace fyke
