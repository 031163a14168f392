// A literal is as rare as it is hard to compress, given a sample of what most traffic holds.
#include "engine/compile/rarity.h"

#include <algorithm>
#include <utility>
#include <vector>

#include "engine/base/bytes.h"
#include "engine/base/text.h"

namespace fyke {
namespace {

using namespace std::string_view_literals;

constexpr std::string_view commonplaces =
    // HTTP heads.
    "get / http/1.1\r\nhost: www.example.com\r\nuser-agent: mozilla/5.0 (windows nt 10.0; win64; "
    "x64) applewebkit/537.36 (khtml, like gecko) chrome/ safari/ firefox/ mozilla/4.0 (compatible; "
    "msie macintosh; intel mac os x linux x86_64\r\naccept: text/html,application/xhtml+xml,"
    "application/xml;q=0.9,*/*;q=0.8\r\naccept: */*\r\naccept-language: en-us,en;q=0.5\r\n"
    "accept-encoding: gzip, deflate\r\naccept-charset: \r\nconnection: keep-alive\r\n\r\n"
    "post /index.php?id= http/1.0\r\nreferer: http://www.\r\ncookie: \r\nconnection: close\r\n\r\n"
    "content-type: application/x-www-form-urlencoded\r\ncontent-length: 0\r\n\r\n"
    "http/1.1 200 ok\r\ndate: gmt\r\nserver: apache nginx\r\nlast-modified: \r\netag: \"\r\n"
    "accept-ranges: bytes\r\ncache-control: no-cache\r\npragma: no-cache\r\nmax-age=\r\nexpires: "
    "\r\nvary: \r\nset-cookie: ; path=/; domain=\r\nlocation: https://\r\ncontent-encoding: gzip"
    "\r\ntransfer-encoding: chunked\r\ncontent-type: text/html; charset=utf-8\r\ncontent-type: "
    "text/plain\r\ncontent-type: image/ application/octet-stream application/javascript "
    "content-disposition: form-data; name=\"; filename=\" .html .htm .js .css .gif .png .jpg .org "
    // Pages, styles and scripts.
    "<!doctype html><html xmlns=\"http://www.w3.org/\"><head><title></title><meta name=\"\" "
    "content=\"\"><link rel=\"stylesheet\" type=\"text/css\" href=\"\"><style></style></head><body>"
    "<div class=\"\" id=\"\" style=\"\"></div><span></span><a href=\"http://\"></a><p></p><br />"
    "<ul><li></li></ul><table><tr><td></td></tr></table><img src=\"\" alt=\"\" width=\"\" height="
    "\"\"><form action=\"\" method=\"\"><input value=\"\"></form><iframe <!-- --> &nbsp; &amp; "
    "<script type=\"text/javascript\"></script></body></html><?xml version=\"1.0\" encoding=\" "
    "display:none; position:absolute; background-color: font-size: margin: padding: border: px; "
    "function(){var return this. if (typeof undefined null true false else for (var i=0;i< new "
    "array object string math.floor( .length; .prototype. .push( .replace( .indexof( .split( "
    ".join( .substring( .tostring( .charat( .style. window.location document.getelementbyid( "
    "document.createelement( document.write( .appendchild( .innerhtml try{ }catch(e){ });\n "
    // Mail, words, and what pads binary formats.
    "mail from:< rcpt to:< subject: received: mime-version: base64 user pass the and that with "
    "from this have will information microsoft windows system program version server state static "
    "status error message data file name time \xffsmb \xfesmb \x16\x03\x01\x00 \x17\x03\x03\x00"
    "\x00\x00\x00\x01\x00\x00\x00\x02\x00\x00\x00\x04\x00\x01\x00\x01\x00\x00\xff\xff\xff\xff"sv;

// After the byte before it.
double surprise(std::uint8_t before, std::uint8_t byte) {
    if (byte == 0 || byte == 0xFF) return byte == before ? 0.5 : 3;
    if (byte == before) return 1;
    if (before == '\r' && byte == '\n') return 2;
    if (byte == ' ' || byte == '\r' || byte == '\n') return 3;
    if (is_letter(byte) && is_letter(before)) return 3.5;
    return byte < 0x80 ? 5 : 7;
}

// How many of the first bytes of `text` stand in a row in the sample.
std::size_t commonplace_prefix(std::string_view text) {
    static const auto suffixes = [] {
        std::vector<std::string_view> all;
        for (std::size_t at = 0; at < commonplaces.size(); ++at)
            all.push_back(commonplaces.substr(at));
        std::ranges::sort(all);
        return all;
    }();
    const auto shared = [&](std::string_view suffix) {
        return static_cast<std::size_t>(std::ranges::mismatch(text, suffix).in1 - text.begin());
    };
    const auto next = std::ranges::lower_bound(suffixes, text);
    return std::max(next == suffixes.end() ? 0 : shared(*next),
                    next == suffixes.begin() ? 0 : shared(*std::prev(next)));
}

}  // namespace

double rarity(std::string_view literal) {
    constexpr double bits_per_phrase = 7;
    constexpr double bits_per_phrase_byte = 0.4;
    const std::string text = lower_case(literal);
    double bits = 0;
    std::uint8_t before = 1;
    for (std::string_view rest = text; !rest.empty();) {
        const std::size_t length = commonplace_prefix(rest);
        const std::string_view piece = rest.substr(0, length >= 4 ? length : 1);
        double spelt = 0;
        for (const std::uint8_t byte : as_bytes(piece))
            spelt += surprise(std::exchange(before, byte), byte);
        bits += std::min(
            spelt, bits_per_phrase + bits_per_phrase_byte * static_cast<double>(piece.size()));
        rest.remove_prefix(piece.size());
    }
    return bits;
}

}  // namespace fyke
