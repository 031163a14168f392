#include "daemon/control/protocol.h"

#include <fmt/core.h>

#include "daemon/system/passwords.h"
#include "engine/base/text.h"

namespace fyke {

ControlReply ControlReply::refusal(std::string_view cause) {
    return {.status = 2,
            .messages = fmt::format("fyke: error: {}\n", without_passwords(printable(cause)))};
}

std::string encode(const ControlRequest& request) {
    std::string line = request.verb;
    for (const auto& [name, value] : request.options) {
        line += fmt::format(" {}=", name);
        for (const std::string_view piece : split(value, " \r\n")) line += piece;
    }
    return line + "\n";
}

std::string encode(const ControlReply& reply) {
    return fmt::format("{} {}\n{}{}", reply.status, reply.messages.size(), reply.messages,
                       reply.output);
}

ControlRequest decode_request(std::string_view line) {
    ControlRequest request;
    for (const std::string_view word : split(line, " ")) {
        const std::size_t equals = word.find('=');
        if (request.verb.empty())
            request.verb = word;
        else
            request.options.emplace(word.substr(0, equals),
                                    equals == word.npos ? "" : word.substr(equals + 1));
    }
    return request;
}

std::optional<ControlReply> decode_reply(std::string_view text) {
    const std::size_t end = text.find('\n');
    const auto words = split(text.substr(0, end), " ");
    if (end == text.npos || words.size() != 2) return std::nullopt;
    text.remove_prefix(end + 1);
    const auto status = parse_unsigned(words[0]);
    const auto size = parse_unsigned(words[1]);
    if (!status || *status > 2 || !size || *size > text.size()) return std::nullopt;
    return ControlReply{static_cast<int>(*status), std::string(text.substr(*size)),
                        std::string(text.substr(0, *size))};
}

}  // namespace fyke
