// Every format against hostile text, damage, and input that is cut anywhere.
#include <gtest/gtest.h>

#include <random>

#include "daemon/inspect/read/decoder.h"
#include "daemon/log/community_id.h"
#include "daemon/log/format.h"
#include "daemon/log/formats/csv.h"
#include "engine/base/text.h"

namespace fyke {
namespace {

const Time logged_at = *time_at(1'700'000'000);

struct FieldValue {
    AlertField field;
    std::string_view value;
};

LoggedAlert logged_with(std::initializer_list<FieldValue> values) {
    LoggedAlert alert;
    alert.time = logged_at;
    for (const auto& [field, value] : values) alert.set(field, value);
    return alert;
}

LoggedAlert logged_saying(std::string_view message) {
    return logged_with({{"rule", "1:7:2"},
                        {"msg", message},
                        {"proto", "UDP"},
                        {"src_ap", "10.0.0.1:1"},
                        {"dst_ap", "10.0.0.2:2"},
                        {"http_uri", "/a"},
                        {"b64_packet", "AAECAwQ="}});
}

class EveryFormat : public testing::TestWithParam<AlertFormat> {
protected:
    std::string encoded(const std::vector<LoggedAlert>& alerts) const {
        AlertEncoder encoder(GetParam(), fields_, {.utc = true});
        std::string log;
        for (const LoggedAlert& alert : alerts) encoder.append(log, alert);
        return log;
    }

    // The log comes so many bytes at a time.
    std::vector<LoggedAlert> decoded(std::string log, std::size_t step = SIZE_MAX / 2) {
        LogDecoder decoder({.csv_fields = fields_of(AlertFormat::csv, fields_), .utc = true},
                           logged_at);
        const std::size_t size = log.size();
        log.append(JsonReader::padding, ' ');
        std::vector<LoggedAlert> alerts;
        LoggedAlert alert;
        damaged_ = 0;
        for (std::size_t from = 0, to = std::min(step, size); from < size;) {
            const Supply supply = to == size ? Supply::ended : Supply::more;
            const LogPiece piece =
                from == to ? LogPiece{} : decoder.take({&log[from], to - from}, supply, alert);
            if (piece.kind == LogPiece::Kind::incomplete) to = std::min(to + step, size);
            if (piece.kind == LogPiece::Kind::alert) alerts.push_back(alert);
            damaged_ += piece.kind == LogPiece::Kind::damaged;
            from += piece.length;
        }
        return alerts;
    }

    FieldChoice fields_{.named = {"msg", "http_uri"}};
    int damaged_ = 0;
};

TEST_P(EveryFormat, KeepsAMessageThatLooksLikeItsOwnSyntax) {
    for (const char* message : {"a\" [**] [Priority: 9] {TCP} 1.1.1.1:1 -> 2.2.2.2:2", "\", \"",
                                "=1+1,'@x;-2", "caf\xC3\xA9 \\"}) {
        const auto alerts = decoded(encoded({logged_saying(message)}));
        ASSERT_EQ(alerts.size(), 1) << message;
        EXPECT_EQ(alerts[0]["msg"], GetParam() == AlertFormat::unified2 ? "" : message);
        EXPECT_EQ(destination_of(alerts[0]), "10.0.0.2:2");
        EXPECT_EQ(alerts[0].time, logged_at);
    }
}

TEST_P(EveryFormat, LetsNoFieldForgeARecordOrAnEscapeCode) {
    const std::string record = encoded({logged_saying("forged")});
    for (const AlertField field : all_alert_fields()) {
        LoggedAlert alert = logged_saying("real");
        alert.set(field, "\x1b[2J\x9b\xff\r\n\n" + record + ";;[**] [1:1:1] x [**];");
        const std::string log = encoded({alert});
        EXPECT_LE(decoded(log).size(), 1) << field.name();
        if (is_binary(GetParam())) continue;
        for (const std::string_view line : split(log, "\n"))
            ASSERT_EQ(printable(line), line) << field.name();
    }
}

TEST_P(EveryFormat, IsReadTheSameHoweverItComes) {
    const std::string log = encoded({logged_saying("one"), logged_saying("two")});
    for (const std::size_t step : {1U, 7U, 64U}) {
        EXPECT_EQ(encoded(decoded(log, step)), encoded(decoded(log))) << step;
        EXPECT_EQ(decoded(log, step).size(), 2);
        EXPECT_EQ(damaged_, 0);
    }
}

TEST_P(EveryFormat, LosesNoMoreThanTheNeighboursOfADamagedByte) {
    const std::vector<LoggedAlert> five(5, logged_saying("some"));
    const std::string log = encoded(five);
    std::mt19937 random(7);
    for (int round = 0; round < 300; ++round) {
        std::string damaged = log;
        damaged[4 + random() % (log.size() - 4)] = static_cast<char>(random());
        const auto alerts = decoded(damaged);
        EXPECT_GE(alerts.size(), 3) << round;
        EXPECT_FALSE(encoded(alerts).empty());
        EXPECT_LE(decoded(log.substr(0, random() % log.size())).size(), 5);
    }
}

INSTANTIATE_TEST_SUITE_P(Logs, EveryFormat,
                         testing::Values(AlertFormat::fast, AlertFormat::full, AlertFormat::csv,
                                         AlertFormat::json, AlertFormat::eve, AlertFormat::unified2,
                                         AlertFormat::pcapng, AlertFormat::syslog),
                         [](const auto& info) { return std::string(format_name(info.param)); });

TEST(CsvFormat, NoCellStartsAFormula) {
    const auto alert = logged_with({{"msg", "=A1, +b;\"@c a-b"}, {"http_uri", "-1"}});
    EXPECT_EQ(csv_line(alert, {"msg", "http_uri"}, {}), R"("'=A1, '+b;""'@c a-b", '-1)");
}

TEST(CsvFormat, ARowMayBeAllInQuotesButNotAllEmpty) {
    LoggedAlert quoted, empty;
    EXPECT_TRUE(parse_csv(R"("7"," UDP")", {"sid", "proto"}, quoted));
    EXPECT_EQ(quoted["proto"], "UDP");
    EXPECT_FALSE(parse_csv(",", {"sid", "proto"}, empty));
}

TEST(CommunityId, IsTheSameBothWays) {
    const char* ends[] = {"128.232.110.120:34855", "66.35.250.204:80"};
    for (const int way : {0, 1})
        EXPECT_EQ(community_id(logged_with(
                      {{"proto", "TCP"}, {"src_ap", ends[way]}, {"dst_ap", ends[1 - way]}})),
                  "1:LQU9qZlK+B5F3KDmev6m5PMibrg=");
}

TEST(RedisUrl, IsTakenApart) {
    const RedisAddress address = parse_redis_url("redis://me:a@b%2F@[::1]:7/2?stream=s").value();
    EXPECT_EQ(address.user + " " + address.password + " " + address.server.text(),
              "me a@b/ [::1]:7");
    EXPECT_EQ(address.database + address.stream, "2s");
    EXPECT_EQ(parse_redis_url("redis://:%2541@h").value().password, "%41");
    for (const char* bad :
         {"rediss://a", "http://a", "redis://", "redis://a:0", "redis://a/b", "redis://a?b"})
        EXPECT_FALSE(parse_redis_url(bad)) << bad;
}

TEST(TimeReader, ReadsEachFormAndNoImpossibleTime) {
    TimeReader reader(true, {}, logged_at);
    for (const char* text : {"2023-11-14T22:13:20", "2023-11-14 22:13:20.000Z",
                             "2023-11-14T23:43:20+0130", "2023-11-14T19:13:20-03:00"})
        EXPECT_EQ(reader.iso(text), logged_at) << text;
    for (const char* text : {"11/14-22:13:20.000000", "23/11/14-22:13:20", "11/14/2023-22:13:20"})
        EXPECT_EQ(reader.snort(text), logged_at) << text;
    EXPECT_EQ(reader.syslog("Nov 14 22:13:20"), logged_at);
    EXPECT_EQ(reader.iso("2023-11-14 22:13"), time_at(1'699'999'980));
    EXPECT_EQ(reader.iso("2023-11-14+01:00"), time_at(1'699'916'400));
    EXPECT_EQ(plain_time(reader.snort("02/29-01:02:03.0").value(), true), "2020-02-29 01:02:03");
    for (const char* text :
         {"2023-02-30", "2023-11-14T24:00", "2023-11-14T22:13:61", "2023-11-14 x", "9999-01-01"})
        EXPECT_FALSE(reader.iso(text)) << text;
}

}  // namespace
}  // namespace fyke
