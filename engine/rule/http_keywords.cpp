// Keywords that choose or test a part of an HTTP message.
#include <array>

#include "engine/base/text.h"
#include "engine/rule/keyword.h"

namespace fyke {
namespace {

// Snort 3 once needed the with_ words to time a rule, and now works that out, as fyke does.
bool parse_common(Arguments& arguments, Draft& draft) {
    for (const std::string_view word : {"with_header", "with_body", "with_trailer"})
        arguments.flag(word);
    draft.implied_services |= bit(Service::http);
    return arguments.flag("request");
}

void choose(Arguments& arguments, Draft& draft, Select select) {
    select.of_request = parse_common(arguments, draft);
    if (draft.dialect == Dialect::snort3) return draft.add(std::move(select));
    if (const auto content = draft.last_content(arguments))
        draft.own_buffers[*content] = select.buffer;
}

template <Buffer buffer>
void parse_buffer(Arguments& arguments, Draft& draft) {
    choose(arguments, draft, {buffer});
}

template <Buffer buffer>
void parse_headers(Arguments& arguments, Draft& draft) {
    choose(arguments, draft,
           {.buffer = buffer, .field = std::string(arguments.named("field").value_or(""))});
}

template <Buffer whole>
void parse_uri(Arguments& arguments, Draft& draft) {
    using enum Buffer;
    constexpr std::array<std::string_view, 6> names{"scheme", "host",  "port",
                                                    "path",   "query", "fragment"};
    constexpr auto parts = whole == raw_uri
                               ? std::array{raw_uri_scheme, raw_uri_host,  uri_port,
                                            raw_uri_path,   raw_uri_query, raw_uri_fragment}
                               : std::array{uri_scheme, uri_host,
                                            uri_port,   whole == uri ? uri_path : decoded_uri_path,
                                            uri_query,  uri_fragment};
    Buffer buffer = whole;
    for (std::size_t i = 0; i < names.size() && buffer == whole; ++i)
        if (arguments.flag(names[i])) buffer = parts[i];
    choose(arguments, draft, {buffer});
}

void parse_param(Arguments& arguments, Draft& draft) {
    draft.implied_services |= bit(Service::http);
    draft.add(SelectParameter{std::string(trim(arguments.next("a name"), "\"")),
                              arguments.flag("nocase")});
}

template <Fact fact>
void parse_count(Arguments& arguments, Draft& draft) {
    const bool of_request = parse_common(arguments, draft);
    draft.add(FactTest{fact, as_set(arguments.range(arguments.next("a range"))), of_request});
}

void parse_version_match(Arguments& arguments, Draft& draft) {
    FactTest test{.fact = Fact::http_version, .of_request = parse_common(arguments, draft)};
    for (const std::string_view word : split(arguments.next("some versions"), " \"")) {
        const auto version = static_cast<std::int64_t>(
            arguments.choice(word, {"malformed", "other", "0.9", "1.0", "1.1", "2.0", "3.0"}));
        test.allowed = test.allowed | as_set({version, version});
    }
    draft.add(std::move(test));
}

template <Buffer buffer>
void parse_header_test(Arguments& arguments, Draft& draft) {
    HeaderTest test{.header = {buffer, parse_common(arguments, draft),
                               std::string(arguments.required("field"))},
                    .absent = arguments.flag("absent")};
    if (const auto numeric = arguments.named("numeric"))
        test.numeric = arguments.choice(*numeric, {"false", "true"}) == 1;
    if (const auto range = arguments.named("check"))
        test.range = arguments.range(*range, {.max = 999'999'999'999'999'999});
    if (test.absent == (test.numeric || test.range))
        arguments.refuse(arguments.keyword(),
                         "a header is tested by 'absent', or else by 'numeric' or 'check'");
    draft.add(std::move(test));
}

using enum Buffer;

constexpr auto http_rows = std::to_array<Keyword>({
    {"http_uri",
     "The decoded and simplified URI, or its `scheme`, `host`, `port`, `path`, `query` or "
     "`fragment`.",
     "http_uri:path;", parse_uri<uri>},
    {"http_decoded_uri", "The same, with `..` and `//` left in the path.", "http_decoded_uri;",
     parse_uri<decoded_uri>},
    {"http_raw_uri", "The same, as it was sent.", "http_raw_uri;", parse_uri<raw_uri>},
    {"http_param", "Each value of a parameter, in the query or a form. Takes `nocase`.",
     R"(http_param:"user";)", parse_param},
    {"http_method", "The request's method.", "http_method;", parse_buffer<method>},
    {"http_version",
     "The version in the start line. In a response, `request` asks for the request's, here and "
     "below.",
     "http_version;", parse_buffer<version>},
    {"http_raw_request", "The request line.", "http_raw_request;", parse_buffer<raw_request>},
    {"http_raw_status", "The status line.", "http_raw_status;", parse_buffer<raw_status>},
    {"http_stat_code", "The status code.", "http_stat_code;", parse_buffer<status_code>},
    {"http_stat_msg", "The words after it.", "http_stat_msg;", parse_buffer<status_message>},
    {"http_header", "The decoded headers without cookies, or the value of one `field`.",
     "http_header:field user-agent;", parse_headers<header>},
    {"http_raw_header", "The headers, or one `field`, as sent.", "http_raw_header;",
     parse_headers<raw_header>},
    {"http_trailer", "As `http_header`, for what follows a chunked body.", "http_trailer;",
     parse_headers<trailer>},
    {"http_raw_trailer", "The same, as sent.", "http_raw_trailer;", parse_headers<raw_trailer>},
    {"http_cookie", "The decoded values of Cookie or Set-Cookie.", "http_cookie;",
     parse_buffer<cookie>},
    {"http_raw_cookie", "The same, as sent.", "http_raw_cookie;", parse_buffer<raw_cookie>},
    {"http_true_ip", "The last address in X-Forwarded-For or True-Client-IP.", "http_true_ip;",
     parse_buffer<true_ip>},
    {"http_client_body", "A request's body, with its percent-encoding undone.", "http_client_body;",
     parse_buffer<client_body>},
    {"http_raw_body", "Any body, unchunked and decompressed.", "http_raw_body;",
     parse_buffer<raw_body>},
    {"http_version_match",
     "The version is one of `0.9`, `1.0`, `1.1`, `2.0`, `3.0`, `other` and `malformed`.",
     R"(http_version_match:"0.9 1.0";)", parse_version_match},
    {"http_num_headers", "Compares the number of headers.", "http_num_headers:>50;",
     parse_count<Fact::header_count>},
    {"http_num_trailers", "Compares the number of trailers.", "http_num_trailers:>5;",
     parse_count<Fact::trailer_count>},
    {"http_num_cookies", "Compares the number of cookies.", "http_num_cookies:>20;",
     parse_count<Fact::cookie_count>},
    {"http_max_header_line", "Compares the length of the longest header.",
     "http_max_header_line:>1000;", parse_count<Fact::longest_header>},
    {"http_max_trailer_line", "Compares the length of the longest trailer.",
     "http_max_trailer_line:>100;", parse_count<Fact::longest_trailer>},
    {"http_header_test", "A header is `absent`, is or is not `numeric`, or passes a `check`.",
     "http_header_test:field content-length, check >1000;", parse_header_test<header>},
    {"http_trailer_test", "The same for a trailer.", "http_trailer_test:field expires, absent;",
     parse_header_test<trailer>},
});

}  // namespace

KeywordFamily http_keywords() { return {"HTTP", http_rows}; }

}  // namespace fyke
