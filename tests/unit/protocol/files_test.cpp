#include <gtest/gtest.h>

#include "tests/support/http2.h"
#include "tests/support/keyword_examples.h"
#include "tests/support/messages.h"
#include "tests/support/sensor.h"

namespace fyke::testing::files {
namespace {

// The hash lists of load_text() have this.
const std::string listed = "hello world";
const std::string pdf = "%PDF-1.4\n1 0 obj\n";

std::string any_rule(const std::string& options, int sid = 1, const std::string& action = "alert") {
    return action + " tcp any any -> any any (" + options + " sid:" + std::to_string(sid) + ";)\n";
}

Packets download(const std::string& path, const std::string& body) {
    Connection connection;
    return {connection.client(http_get(path)), connection.server(http_ok(body))};
}

std::string part(const std::string& name, const std::string& contents) {
    return "--b\r\nContent-Disposition: form-data; name=\"f\"" +
           (name.empty() ? "" : "; filename=\"" + name + "\"") + "\r\n\r\n" + contents + "\r\n";
}

std::string upload(const std::string& parts) {
    return http_post(parts + "--b--\r\n", "Content-Type: multipart/form-data; boundary=b\r\n");
}

// The data connection opens before the command is sent.
Packets ftp_transfer(const std::string& command, const std::string& contents = listed) {
    Connection control(21), data(1025, 40001);
    Packets packets = control.handshake();
    packets.push_back(control.server("220 FTP\r\n227 (10,0,0,2,4,1)\r\n"));
    for (const std::string& packet : data.handshake()) packets.push_back(packet);
    packets.push_back(control.client(command + "\r\n"));
    packets.push_back(command.starts_with("STOR") ? data.client(contents) : data.server(contents));
    return packets;
}

Packets envelope(const std::string& name) {
    return {Connection(25).client("EHLO " + name + "\r\nMAIL FROM:<a@" + name +
                                  "> SIZE=1\r\nRCPT TO:<b@c>\r\nRCPT TO: <d@" + name +
                                  ">\r\nDATA\r\n")};
}

const KeywordExamples examples([]() -> std::vector<Example> {
    const Packets text = download("/a/hello.txt?b.pdf", listed), document = download("/b.PDF", pdf);
    const Packets retr = ftp_transfer("RETR a b"), stor = ftp_transfer("STOR c");
    const Packets one = envelope("one"), two = envelope("two");
    return {{R"(file.name; content:"/a/hello.txt"; bsize:12;)", text, document},
            {R"(filename:"HELLO";)", text, document},
            {R"(filename:!"hello";)", document, text},
            {"fileext:pdf;", document, text},
            {R"(fileext:!"pdf";)", text, document},
            {R"(file.magic; content:"PDF document";)", document, text},
            {R"(filemagic:"ascii text";)", text, download("/", hex("0001 02ff"))},
            {R"(file_type:"GIF PDF,1.4";)", document, text},
            {"filesize:11;", text, document},
            {"filesize:11<>1 KB;", document, text},
            {"filemd5:md5.lst;", text, document},
            {"filemd5:!md5.lst;", document, text},
            {"filesha1:sha1.lst;", text, document},
            {"filesha256:sha256.lst;", text, document},
            {"filestore;", text, download("/", "")},
            {R"(ftpdata_command:retr; filename:"a b";)", retr, stor},
            {"ftpdata_command:stor;", stor, retr},
            {R"(ftp.command; content:"RETR";)", retr, stor},
            {R"(ftp.command_data; content:"a b"; bsize:3;)", retr, stor},
            {R"(ftp.completion_code; content:"227"; ftp.reply; content:"(10,";)", retr, one},
            {R"(ftp.command; content:"PORT"; ftpbounce;)", ftp_transfer("PORT 10,9,9,9,0,25"),
             ftp_transfer("PORT 10,0,0,1,4,1")},
            {R"(smtp.helo; content:"one";)", one, two},
            {R"(smtp.mail_from; content:"<a@one>"; bsize:7;)", one, two},
            {R"(smtp.rcpt_to; content:"<d@one>";)", one, two}};
});

const std::string hello_rules =
    any_rule(R"(file.name; content:"a b.txt"; endswith;)") + any_rule("filesha256:sha256.lst;", 2) +
    any_rule("filesize:<12;", 3) + any_rule(R"(filemagic:"text"; file.data; content:"world";)", 4) +
    any_rule("filemd5:!md5.lst;", 5);

TEST(Files, HaveTheSameFieldsInEveryProtocolAndForAnyCut) {
    using namespace h2;
    const std::string mail =
        "Content-Type: multipart/mixed; boundary=b\r\n\r\n--b\r\n\r\ntext\r\n--b\r\n"
        "Content-Type: text/plain;\r\n name=\"a b.txt\"\r\nContent-Transfer-Encoding: "
        "base64\r\n\r\n"
        "aGVsbG8g\r\nd29ybGQ=\r\n--b--\r\n";
    const std::vector<Dialogue> dialogues{
        {http_get("/a%20b.txt"), http_ok(deflated(listed), "Content-Encoding: gzip\r\n")},
        {http_get("/"), http_ok(listed, "Content-Disposition: attachment; filename=a b.txt\r\n")},
        {http_get("/a%20b.txt"), "HTTP/1.0 200 OK\r\n\r\n" + listed},
        {"PUT /a%20b.txt HTTP/1.1\r\nContent-Length: 11\r\n\r\n" + listed},
        {upload(part("", "field") + part("a b.txt", listed))},
        {start + get(1, "/a%20b.txt"), settings + ok(1, listed)},
        {"EHLO c\r\nDATA\r\n" + mail + ".\r\n"}};
    for (const Dialogue& dialogue : dialogues)
        EXPECT_EQ(sids_for_any_cut(hello_rules, dialogue), (Sids{1, 2, 3, 4})) << dialogue[0];
}

TEST(Files, ANameInPiecesIsJoined) {
    const std::string rule = any_rule(R"(file.name; content:"report.exe"; bsize:10;)");
    for (const std::string pieces :
         {"filename*0=\"rep\";\r\n filename*1=\"ort.e\";\r\n filename*2=xe",
          "filename*1*=.exe; filename*0*=utf-8''report",
          "filename=\"report.exe\"; filename*0=a; filename*1=b"})
        EXPECT_EQ(sids_for_any_cut(rule, {"EHLO c\r\nDATA\r\nContent-Disposition: attachment; " +
                                          pieces + "\r\n\r\nMZ\r\n.\r\n"}),
                  Sids{1})
            << pieces;
}

TEST(Files, OneThatIsCutShortHasOnlyALeastSize) {
    const std::string whole = http_ok("some other file");
    const std::string rules =
        any_rule("filesize:<99;") + any_rule("filesize:>5;", 2) + any_rule("filemd5:!md5.lst;", 3);
    EXPECT_EQ(sids_for_any_cut(rules, {http_get("/"), whole}), (Sids{1, 2, 3}));
    EXPECT_EQ(sids_for_any_cut(rules, {http_get("/"), whole.substr(0, whole.size() - 1)}), Sids{2});
}

TEST(Files, AMatchAtTheStartWaitsForTheEnd) {
    const auto rules = compile_text(any_rule(R"(filesize:4000006; file.data; content:"needle";)"));
    const std::string body = "needle" + std::string(4'000'000, 'x');
    EXPECT_EQ(sids_of(rules, {http_get("/"), http_ok(body)}, 60000), Sids{1});
    // Rules are not shown all of what repeats itself, but it is all part of the file.
    Sensor sensor(rules, {.limits = {.decompressed = 1 << 20}});
    play_dialogue(sensor, {http_get("/"), http_ok(deflated(body), "Content-Encoding: gzip\r\n")},
                  1400, 80);
    EXPECT_EQ(sensor.sids(), Sids{1});
}

// How many of the bytes are forwarded, when they come one at a time.
std::size_t forwarded(const std::string& action, Direction direction, const std::string& bytes) {
    Sensor sensor(any_rule("filesha1:sha1.lst;", 1, action), {.is_inline = true});
    Connection connection;
    connection.open(sensor);
    if (direction == Direction::to_client) sensor.send(connection.client(http_get("/")));
    std::size_t count = 0;
    while (count < bytes.size() &&
           sensor.send(connection.next(direction, bytes.substr(count, 1))) == Verdict::forward)
        ++count;
    return count;
}

TEST(Files, AListedOneNeverArrivesWhole) {
    const std::string chunked =
        "HTTP/1.1 200 OK\r\nTransfer-Encoding: chunked\r\n\r\n6\r\nhello "
        "\r\n5\r\nworld\r\n0\r\n\r\n";
    for (const std::string& answer :
         {http_ok(listed), chunked, "HTTP/1.0 200 OK\r\n\r\n" + listed}) {
        EXPECT_EQ(forwarded("drop", Direction::to_client, answer), answer.find("world") + 4);
        EXPECT_EQ(forwarded("alert", Direction::to_client, answer), answer.size());
    }
    const std::string packed = http_ok(deflated(listed), "Content-Encoding: gzip\r\n");
    EXPECT_LT(forwarded("drop", Direction::to_client, packed), packed.size() - 8);
    // The list also has a file that ends as a line before a delimiter does.
    for (const std::string& contents : {listed, std::string("hello\n")}) {
        const std::string request = upload(part("a", contents));
        EXPECT_EQ(forwarded("drop", Direction::to_server, request),
                  request.find(contents) + contents.size() - 1);
    }
    Sensor sensor(any_rule("filesha1:sha1.lst;", 1, "drop"), {.is_inline = true});
    Verdict last = Verdict::forward;
    for (const std::string& packet : ftp_transfer("RETR a")) last = sensor.send(packet);
    EXPECT_EQ(last, Verdict::rule);
}

TEST(Files, AnAlertIsForTheWholeFileAlone) {
    EXPECT_EQ(
        sids_for_any_cut(any_rule("filemd5:md5.lst;"), {http_get("/"), http_ok(listed + "!")}),
        Sids{});
}

TEST(Files, AnEnvelopeGoesWithItsAttachments) {
    const auto mail = [](const std::string& sender, const std::string& name) {
        return "MAIL FROM:<" + sender +
               ">\r\nDATA\r\nContent-Disposition: attachment; filename=" + name +
               "\r\n\r\nMZ\r\n.\r\n";
    };
    const std::string rules =
        any_rule(R"(smtp.helo; content:"host"; smtp.mail_from; content:"<eve>"; fileext:exe;)");
    EXPECT_EQ(
        sids_for_any_cut(rules, {"EHLO host\r\n" + mail("eve", "a.txt") + mail("bob", "a.exe")}),
        Sids{});
    EXPECT_EQ(
        sids_for_any_cut(rules, {"EHLO host\r\n" + mail("bob", "a.txt") + mail("eve", "a.exe")}),
        Sids{1});
}

struct KeptFiles final : FileSink {
    std::size_t largest_file() const noexcept override { return 16; }
    void store(Bytes contents) override { kept.emplace_back(as_text(contents)); }
    void count_loss(Loss cause) noexcept override { losses.push_back(cause); }

    std::vector<std::string> kept;
    std::vector<Loss> losses;
};

TEST(Files, AreStoredAsFarAsTheRuleSays) {
    const Dialogue dialogue{http_get("/first"),
                            http_ok("0"),
                            upload(part("x.exe", "1") + part("y", "2")),
                            http_ok("3"),
                            http_get("/"),
                            http_ok("4"),
                            http_get("/"),
                            http_ok(std::string(17, '5'))};
    const std::map<std::string, std::vector<std::string>> cases{
        {"filestore;", {"1"}},
        {"filestore; noalert;", {"1"}},
        {"filestore:request,tx;", {"1", "2"}},
        {"filestore:both,tx;", {"1", "2", "3"}},
        {"filestore:response,flow;", {"3", "4"}}};
    for (const auto& [option, kept] : cases) {
        KeptFiles sink;
        Sensor sensor(any_rule("fileext:exe; " + option), {.file_sink = &sink});
        play_dialogue(sensor, dialogue, 3, 80);
        EXPECT_EQ(sink.kept, kept) << option;
        EXPECT_EQ(sink.losses,
                  std::vector(option.ends_with("flow;") ? 1 : 0, FileSink::Loss::too_large));
    }
}

}  // namespace
}  // namespace fyke::testing::files
