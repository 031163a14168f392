// A sample of what most traffic holds, in lower case. What stands in it makes a poor fast pattern.
#pragma once

#include <string_view>

namespace fyke {

constexpr std::string_view common_text() noexcept {
    using namespace std::string_view_literals;
    constexpr std::string_view sample =
        // HTTP heads.
        "get / http/1.1\r\nhost: www.example.com\r\nuser-agent: mozilla/5.0 (windows nt 10.0; "
        "win64; "
        "x64) applewebkit/537.36 (khtml, like gecko) chrome/ safari/ firefox/ mozilla/4.0 "
        "(compatible; "
        "msie macintosh; intel mac os x linux x86_64\r\naccept: text/html,application/xhtml+xml,"
        "application/xml;q=0.9,*/*;q=0.8\r\naccept: */*\r\naccept-language: en-us,en;q=0.5\r\n"
        "accept-encoding: gzip, deflate\r\naccept-charset: \r\nconnection: keep-alive\r\n\r\n"
        "post /index.php?id= http/1.0\r\nreferer: http://www.\r\ncookie: \r\nconnection: "
        "close\r\n\r\n"
        "content-type: application/x-www-form-urlencoded\r\ncontent-length: 0\r\n\r\n"
        "http/1.1 200 ok\r\ndate: gmt\r\nserver: apache nginx\r\nlast-modified: \r\netag: \"\r\n"
        "accept-ranges: bytes\r\ncache-control: no-cache\r\npragma: "
        "no-cache\r\nmax-age=\r\nexpires: "
        "\r\nvary: \r\nset-cookie: ; path=/; domain=\r\nlocation: https://\r\ncontent-encoding: "
        "gzip"
        "\r\ntransfer-encoding: chunked\r\ncontent-type: text/html; charset=utf-8\r\ncontent-type: "
        "text/plain\r\ncontent-type: image/ application/octet-stream application/javascript "
        "content-disposition: form-data; name=\"; filename=\" .html .htm .js .css .gif .png .jpg "
        ".org "
        // Pages, styles and scripts.
        "<!doctype html><html xmlns=\"http://www.w3.org/\"><head><title></title><meta name=\"\" "
        "content=\"\"><link rel=\"stylesheet\" type=\"text/css\" "
        "href=\"\"><style></style></head><body>"
        "<div class=\"\" id=\"\" style=\"\"></div><span></span><a href=\"http://\"></a><p></p><br "
        "/>"
        "<ul><li></li></ul><table><tr><td></td></tr></table><img src=\"\" alt=\"\" width=\"\" "
        "height="
        "\"\"><form action=\"\" method=\"\"><input value=\"\"></form><iframe <!-- --> &nbsp; &amp; "
        "<script type=\"text/javascript\"></script></body></html><?xml version=\"1.0\" encoding=\" "
        "display:none; position:absolute; background-color: font-size: margin: padding: border: "
        "px; "
        "function(){var return this. if (typeof undefined null true false else for (var i=0;i< new "
        "array object string math.floor( .length; .prototype. .push( .replace( .indexof( .split( "
        ".join( .substring( .tostring( .charat( .style. window.location document.getelementbyid( "
        "document.createelement( document.write( .appendchild( .innerhtml try{ }catch(e){ });\n "
        // Mail, words, and what pads binary formats.
        "mail from:< rcpt to:< subject: received: mime-version: base64 user pass the and that with "
        "from this have will information microsoft windows system program version server state "
        "static "
        "status error message data file name time \xffsmb \xfesmb \x16\x03\x01\x00 \x17\x03\x03\x00"
        "\x00\x00\x00\x01\x00\x00\x00\x02\x00\x00\x00\x04\x00\x01\x00\x01\x00\x00\xff\xff\xff\xff"sv;
    return sample;
}

}  // namespace fyke
