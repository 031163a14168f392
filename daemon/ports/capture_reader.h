// A capture's records one by one. There is a reader for each file format.
#pragma once

#include <algorithm>
#include <cstdint>
#include <memory>
#include <string>

#include "daemon/ports/capture_input.h"
#include "engine/base/time.h"

namespace fyke {

inline constexpr std::size_t longest_frame = 262144;  // libpcap's MAXIMUM_SNAPLEN.

struct CaptureFormat {
    int datalink = 0;  // libpcap's DLT_ number.
    bool has_nanoseconds = false;
    bool has_several_links = false;
};

struct CaptureRecord {
    Bytes bytes{};
    std::uint32_t wire_length = 0;
    Time time{};
    int datalink = 0;
};

class CaptureReader {
public:
    virtual ~CaptureReader() = default;

    // False at the end, or at damage.
    virtual bool next(CaptureRecord& record) = 0;

    // Whether next() would need no more input.
    virtual bool has_record() const = 0;

    // The one that holds the latest record.
    virtual const CaptureInput::Block& block() const = 0;

    // As far as the file has been read.
    const CaptureFormat& format() const { return format_; }

    // Why the records ended before their time; empty if they did not.
    const std::string& fault() const { return fault_; }

protected:
    // Numbers in the file's byte order.
    std::uint16_t half_at(Bytes bytes, std::size_t at) const {
        return is_big_endian_ ? be16(bytes, at) : le16(bytes, at);
    }
    std::uint32_t word_at(Bytes bytes, std::size_t at) const {
        return is_big_endian_ ? be32(bytes, at) : le32(bytes, at);
    }

    bool stop(std::string fault) {
        fault_ = std::move(fault);
        return false;
    }

    // A capture may state any time at all, and the packet clock's arithmetic must not overflow.
    static Time packet_time(std::uint32_t seconds, std::int64_t nanoseconds) {
        return Time(std::chrono::seconds(seconds) +
                    Duration(std::clamp<std::int64_t>(nanoseconds, 0, 999'999'999)));
    }

    CaptureFormat format_;
    bool is_big_endian_ = false;

private:
    std::string fault_;
};

struct CaptureError {
    std::string message;
    bool is_other_file = false;  // It does not even begin as a capture.
};

// Reads the file's header. `input` outlives the reader.
Result<std::unique_ptr<CaptureReader>, CaptureError> open_reader(CaptureInput& input);

}  // namespace fyke
