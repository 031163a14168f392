#include "daemon/inspect/read/log_input.h"

#include <unistd.h>
#include <zlib.h>

#include <algorithm>

#include "daemon/inspect/read/json_reader.h"

namespace fyke {
namespace {

constexpr std::size_t read_size = 128 << 10;
constexpr int gzip_window_bits = 16 + MAX_WBITS;

}  // namespace

Result<bool> LogInput::read_more() {
    if (start_ > 0) std::ranges::copy(bytes(), buffer_.begin());
    end_ -= std::exchange(start_, 0);
    buffer_.resize(std::max(buffer_.size(), end_ + read_size + JsonReader::padding));
    char* const into = buffer_.data() + end_;
    const auto size = gzip_ ? inflate_some(into) : read_raw(into, read_size);
    if (!size) return fail(size.error());
    if (*size == 0) return false;
    if (std::exchange(has_begun_, true) || !std::string_view(into, *size).starts_with("\x1f\x8b")) {
        end_ += *size;
        return true;
    }
    gzip_ = {new z_stream{}, [](z_stream* stream) {
                 inflateEnd(stream);
                 delete stream;
             }};
    if (inflateInit2(gzip_.get(), gzip_window_bits) != Z_OK) return fail("out of memory");
    packed_.assign(into, into + read_size);
    gzip_->next_in = reinterpret_cast<Bytef*>(packed_.data());
    gzip_->avail_in = static_cast<uInt>(*size);
    return read_more();
}

Result<std::size_t> LogInput::read_raw(char* into, std::size_t room) {
    const ssize_t size = read(file_.get(), into, room);
    if (size < 0) return fail(system_error_text());
    return static_cast<std::size_t>(size);
}

// What comes before any damage is given first.
Result<std::size_t> LogInput::inflate_some(char* into) {
    z_stream& stream = *gzip_;
    stream.next_out = reinterpret_cast<Bytef*>(into);
    stream.avail_out = read_size;
    while (true) {
        is_within_member_ |= stream.avail_in > 0;
        const int status = inflate(&stream, Z_NO_FLUSH);
        if (status == Z_STREAM_END) is_within_member_ = inflateReset(&stream) != Z_OK;
        if (stream.avail_out < read_size) return read_size - stream.avail_out;
        if (status != Z_OK && status != Z_STREAM_END && status != Z_BUF_ERROR)
            return fail("the gzip data is damaged");
        if (stream.avail_in > 0) continue;
        auto size = read_raw(packed_.data(), packed_.size());
        if (size == 0U && is_within_member_) return fail("the gzip data is cut short");
        if (!size || *size == 0) return size;
        stream.next_in = reinterpret_cast<Bytef*>(packed_.data());
        stream.avail_in = static_cast<uInt>(*size);
    }
}

}  // namespace fyke
