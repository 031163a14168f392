#include "daemon/log/redis.h"

#include <fmt/core.h>
#include <hiredis/hiredis.h>
#include <sys/socket.h>

#include <cerrno>
#include <cstdlib>

#include "engine/base/text.h"

namespace fyke {
namespace {

constexpr timeval redis_patience{.tv_sec = 3, .tv_usec = 0};

RedisReply copy_of(const redisReply& reply) {
    RedisReply copy;
    if (reply.str != nullptr) copy.text.assign(reply.str, reply.len);
    for (const redisReply* item : std::span(reply.element, reply.elements))
        copy.items.push_back(copy_of(*item));
    return copy;
}

// The other errors, such as LOADING and OOM, pass.
bool is_refusal(std::string_view error) {
    return error.starts_with("NOAUTH") || error.starts_with("NOPERM") ||
           error.starts_with("WRONG") ||
           (error.starts_with("ERR") && !error.starts_with("ERR max number"));
}

// A server that does not know AUTH repeats its arguments, in quotes and perhaps cut short.
void remove_login(std::string& error, std::string_view password) {
    const std::size_t echo = password.empty() ? npos : error.find(password, error.find(' '));
    const std::size_t end = std::min(echo, error.find_first_of("'`\""));
    if (end != npos) error = fmt::format("the login failed: {}", trim(error.substr(0, end)));
}

}  // namespace

Result<RedisConnection, RedisFault> RedisConnection::open(const RedisAddress& address) {
    const auto& [path, host, port] = address.server;
    RedisConnection redis;
    redis.context_ = {path.empty() ? redisConnectWithTimeout(host.c_str(), port, redis_patience)
                                   : redisConnectUnixWithTimeout(path.c_str(), redis_patience),
                      redisFree};
    if (!redis.context_) return fail(RedisFault{"out of memory"});
    if (redis.context_->err != 0 ||
        redisSetTimeout(redis.context_.get(), redis_patience) != REDIS_OK)
        return fail(RedisFault{redis.context_->errstr});

    const char* from_environment = std::getenv("FYKE_REDIS_PASSWORD");
    const std::string_view password = address.password.empty() && from_environment != nullptr
                                          ? std::string_view(from_environment)
                                          : address.password;
    std::vector<std::vector<std::string_view>> greetings;
    if (!address.user.empty())
        greetings.push_back({"AUTH", address.user, password});
    else if (!password.empty())
        greetings.push_back({"AUTH", password});
    if (!address.database.empty()) greetings.push_back({"SELECT", address.database});
    for (const auto& greeting : greetings) {
        redis.send(greeting);
        auto reply = redis.receive();
        if (reply) continue;
        if (greeting[0] == "AUTH") remove_login(reply.error().message, password);
        return fail(reply.error());
    }
    return redis;
}

void RedisConnection::send(const std::vector<std::string_view>& command) {
    std::vector<const char*> words;
    std::vector<std::size_t> sizes;
    for (const std::string_view word : command) {
        words.push_back(word.empty() ? "" : word.data());
        sizes.push_back(word.size());
    }
    char* bytes = nullptr;
    const auto size =
        redisFormatCommandArgv(&bytes, static_cast<int>(words.size()), words.data(), sizes.data());
    if (size > 0) unsent_.append(bytes, static_cast<std::size_t>(size));
    redisFreeCommand(bytes);
}

Result<RedisReply, RedisFault> RedisConnection::receive() {
    // hiredis's own write would raise SIGPIPE. A server that refuses a client may hang up on it,
    // and has said why.
    while (!unsent_.empty()) {
        const ssize_t size = ::send(context_->fd, unsent_.data(), unsent_.size(), MSG_NOSIGNAL);
        if (size < 0 && errno == EAGAIN) return fail(RedisFault{"the server does not read"});
        if (size >= 0 || errno != EINTR) unsent_.erase(0, static_cast<std::size_t>(size));
    }
    void* raw = nullptr;
    if (redisGetReply(context_.get(), &raw) != REDIS_OK)
        return fail(RedisFault{context_->err == REDIS_ERR_IO && errno == EAGAIN
                                   ? "the server does not answer"
                                   : context_->errstr});
    const std::unique_ptr<redisReply, void (*)(void*)> reply(static_cast<redisReply*>(raw),
                                                             freeReplyObject);
    RedisReply copy = copy_of(*reply);
    if (reply->type == REDIS_REPLY_ERROR) return fail(RedisFault{copy.text, is_refusal(copy.text)});
    return copy;
}

std::string redis_name(const RedisAddress& address) {
    return fmt::format("the Redis stream {} at {}", address.stream, address.server.text());
}

}  // namespace fyke
