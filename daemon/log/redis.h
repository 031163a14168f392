// A connection to a Redis server, through hiredis. No call waits for more than a few seconds.
#pragma once

#include <memory>
#include <string>
#include <string_view>
#include <vector>

#include "daemon/settings/alert_settings.h"

struct redisContext;

namespace fyke {

struct RedisReply {
    std::string text{};
    std::vector<RedisReply> items{};
};

struct RedisFault {
    std::string message;
    bool is_refusal = false;  // Of the login or the key, so trying again is unlikely to help.
};

class RedisConnection {
public:
    // Logs in, with $FYKE_REDIS_PASSWORD if the address has none, and chooses the database.
    static Result<RedisConnection, RedisFault> open(const RedisAddress& address);

    // Commands are gathered until a reply is asked for. After a fault, open another connection.
    void send(const std::vector<std::string_view>& command);
    Result<RedisReply, RedisFault> receive();

private:
    std::unique_ptr<redisContext, void (*)(redisContext*)> context_{nullptr, nullptr};
    std::string unsent_;
};

// For messages: without the login.
std::string redis_name(const RedisAddress& address);

}  // namespace fyke
