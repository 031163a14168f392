#include "daemon/inspect/read/redis_source.h"

#include <fmt/core.h>

#include <bitset>
#include <map>

#include "daemon/inspect/read/decoder.h"
#include "daemon/log/redis.h"
#include "daemon/system/log.h"
#include "engine/base/text.h"

namespace fyke {
namespace {

// An id is a run's name, a dash and a count, so a bit for each is enough.
class SeenIds {
public:
    bool is_new(std::string_view id) {
        const std::size_t dash = id.rfind('-');
        const auto count = parse_unsigned(id.substr(dash + 1));
        if (!count) return true;
        auto& page = pages_[{std::string(id.substr(0, dash)), *count / page_size}];
        const bool was_seen = page[*count % page_size];
        page.set(*count % page_size);
        return !was_seen;
    }

private:
    static constexpr std::size_t page_size = 4096;
    std::map<std::pair<std::string, std::uint64_t>, std::bitset<page_size>> pages_;
};

// An entry is its own id, and a list of names and values.
std::string_view value_in(const RedisReply& entry, std::string_view name) {
    const auto& pairs = entry.items[1].items;
    for (std::size_t i = 0; i + 1 < pairs.size(); i += 2)
        if (pairs[i].text == name) return pairs[i + 1].text;
    return {};
}

class RedisSource final : public AlertSource {
public:
    RedisSource(RedisAddress address, const ReadOptions& options)
        : AlertSource(options),
          address_(std::move(address)),
          follows_(options.follows),
          decoder_(options, std::chrono::system_clock::now()) {}

    bool next(LogRecord& record) override {
        while (next_ < entries_.size() || fetch_more()) {
            const RedisReply& entry = entries_[next_++];
            if (!seen_.is_new(value_in(entry, "id"))) continue;
            line_ = value_in(entry, "alert");
            if (line_.empty()) line_ = value_in(entry, "record");
            line_.append(1 + JsonReader::padding, '\n');
            const std::string_view bytes(line_.data(), line_.size() - JsonReader::padding);
            const LogPiece::Kind kind = decoder_.take(bytes, Supply::ended, record).kind;
            if (kind == LogPiece::Kind::alert) return true;
            if (kind == LogPiece::Kind::other && bytes.starts_with('{')) continue;
            report(fmt::format("{}, entry {}", redis_name(address_), entry.items[0].text),
                   "this is no alert");
        }
        return false;
    }

    bool read_rest(LogRecord& record) override { return decoder_.read_rest(record); }

    Result<void, RedisFault> fetch() {
        entries_.clear();
        next_ = 0;
        if (!connection_) {
            auto opened = RedisConnection::open(address_);
            if (!opened) return fail(opened.error());
            connection_ = std::move(*opened);
        }
        connection_->send({"XREAD", "COUNT", "1000", "STREAMS", address_.stream, last_id_});
        auto streams = connection_->receive();
        if (!streams) {
            connection_.reset();
            return fail(streams.error());
        }
        if (streams->items.size() == 1 && streams->items[0].items.size() == 2)
            entries_ = std::move(streams->items[0].items[1].items);
        std::erase_if(entries_, [](const RedisReply& entry) { return entry.items.size() != 2; });
        if (!entries_.empty()) last_id_ = entries_.back().items[0].text;
        return {};
    }

private:
    // A server that goes away while it is followed is waited for.
    bool fetch_more() {
        if (has_ended()) return false;
        const auto fetched = fetch();
        if (!fetched && !follows_) report(redis_name(address_), fetched.error().message);
        if (!fetched && follows_ && !is_away_)
            log_warning(
                fmt::format("waiting for {}: {}", redis_name(address_), fetched.error().message));
        is_away_ = !fetched;
        if (entries_.empty() && !follows_) end();
        return !entries_.empty();
    }

    RedisAddress address_;
    bool follows_;
    LogDecoder decoder_;
    std::optional<RedisConnection> connection_;
    bool is_away_ = false;
    std::string last_id_ = "0";
    std::vector<RedisReply> entries_;
    std::size_t next_ = 0;
    std::string line_;
    SeenIds seen_;
};

}  // namespace

Result<AlertSources> open_redis_sources(const std::string& url, const ReadOptions& options) {
    const auto address = parse_redis_url(url);
    if (!address) return fail("bad Redis address: " + address.error());
    std::vector<RedisAddress> streams;
    if (options.types.has("alert")) streams.push_back(*address);
    if (!options.types.is_only_alerts() || options.notice_record) {
        std::string& name = streams.emplace_back(*address).stream;
        if (streams.size() > 1 || !name.ends_with(records_stream_suffix))
            name += records_stream_suffix;
    }
    AlertSources sources;
    for (const RedisAddress& stream : streams) {
        auto source = std::make_unique<RedisSource>(stream, options);
        if (const auto fetched = source->fetch(); !fetched)
            return fail(
                fmt::format("cannot read {}: {}", redis_name(stream), fetched.error().message));
        sources.push_back(std::move(source));
    }
    return sources;
}

}  // namespace fyke
