#include "engine/protocol/charsets.h"

#include <algorithm>
#include <cerrno>
#include <system_error>

#include "engine/base/text.h"

namespace fyke {
namespace {

using namespace std::string_view_literals;

constexpr std::array charset_names{"UTF-16LE", "UTF-16BE", "UTF-32LE", "UTF-32BE"};
constexpr std::array byte_order_marks{"\xFF\xFE"sv, "\xFE\xFF"sv, "\xFF\xFE\0\0"sv,
                                      "\0\0\xFE\xFF"sv};

}  // namespace

// The labels are those of the WHATWG Encoding Standard, section 4.2.
std::vector<WideEncoding> find_wide_encodings(std::string_view label, Bytes start) {
    std::vector<WideEncoding> found;
    const auto has = [&](std::size_t index) {
        return std::ranges::count(found, static_cast<Charset>(index), &WideEncoding::charset) > 0;
    };
    const auto add = [&](std::size_t index, std::size_t mark_size = 0) {
        if (!has(index)) found.push_back({static_cast<Charset>(index), mark_size});
    };
    for (std::size_t i = byte_order_marks.size(); i-- > 0;)
        if (as_text(start).starts_with(byte_order_marks[i])) add(i, byte_order_marks[i].size());
    const auto is = [&](std::string_view name) { return starts_ignoring_case(label, name); };
    const bool is_32 = is("utf-32");
    if (!is_32 && !is("utf-16") && !is("unicodef") && !equal_ignoring_case(label, "unicode") &&
        !is("csunicode") && !is("ucs-2") && !is("iso-10646-ucs-2"))
        return found;
    const std::size_t little = is_32 ? 2 : 0;
    const std::size_t big = little + 1;
    if (is("utf-16be") || is("utf-32be") || is("unicodefffe")) {
        add(big);
    } else if (is("utf-16le") || is("utf-32le")) {
        add(little);
    } else if (!has(little) && !has(big)) {
        // Without a stated order, text that starts with an ASCII character shows its own.
        if (!start.empty() && start[0] == 0) add(big);
        add(little);
        add(big);
    }
    return found;
}

Charsets::Charsets() {
    for (std::size_t i = 0; i < converters_.size(); ++i) {
        iconv_t converter = iconv_open("UTF-8", charset_names[i]);
        if (reinterpret_cast<std::intptr_t>(converter) == -1)
            throw std::system_error(errno, std::generic_category(), charset_names[i]);
        converters_[i].reset(converter);
    }
}

Bytes Charsets::to_utf8(Charset charset, Bytes& in, std::span<std::uint8_t> out) noexcept {
    constexpr std::string_view replacement = "\xEF\xBF\xBD";
    const std::size_t unit = charset >= Charset::utf32le ? 4 : 2;
    char* from = const_cast<char*>(as_text(in).data());
    char* to = reinterpret_cast<char*>(out.data());
    std::size_t left = in.size();
    std::size_t room = out.size();
    iconv_t converter = converters_[static_cast<std::size_t>(charset)].get();
    while (left > 0 && iconv(converter, &from, &left, &to, &room) != 0 && errno == EILSEQ &&
           room >= replacement.size()) {
        to = std::ranges::copy(replacement, to).out;
        room -= replacement.size();
        from += unit;
        left -= unit;
    }
    in = in.last(left);
    return out.first(out.size() - room);
}

}  // namespace fyke
