#include "daemon/ports/capture_reader.h"

#include <fmt/core.h>
#include <pcap/pcap.h>

#include <cstdio>

#include "daemon/ports/link_types.h"
#include "daemon/ports/pcapng_reader.h"

#ifdef __SANITIZE_ADDRESS__
#include <sanitizer/asan_interface.h>
#else
#define ASAN_POISON_MEMORY_REGION(start, size)
#endif

namespace fyke {
namespace {

// draft-ietf-opsawg-pcap, sections 4 and 5.
constexpr std::uint32_t microsecond_magic = 0xA1B2C3D4, nanosecond_magic = 0xA1B23C4D;
constexpr std::size_t file_header_size = 24, record_header_size = 16;

class PcapReader final : public CaptureReader {
public:
    // Whether the header is that of version 2.4, which every program has written since 1998.
    static bool can_read(Bytes header) {
        const auto is_magic = [](std::uint32_t word) {
            return word == microsecond_magic || word == nanosecond_magic;
        };
        return (is_magic(le32(header, 0)) && le32(header, 4) == 0x00040002) ||
               (is_magic(be32(header, 0)) && be32(header, 4) == 0x00020004);
    }

    explicit PcapReader(CaptureInput& input) : input_(input) {
        const Bytes header = input.take(file_header_size);
        is_big_endian_ = header[0] == microsecond_magic >> 24;
        format_ = {datalink_in_file(word_at(header, 20) & 0xFFFF),
                   word_at(header, 0) == nanosecond_magic};
        if (const std::uint32_t stated = word_at(header, 16); stated > 0) snapshot_length_ = stated;
    }

    bool next(CaptureRecord& record) override {
        if (!input_.read_ahead(record_header_size))
            return !input_.waiting().empty() && stop("it is truncated within a record's header");
        const Bytes header = input_.take(record_header_size);
        const std::uint32_t stored = word_at(header, 8);
        const std::int64_t tick = format_.has_nanoseconds ? 1 : 1000;
        record.time = packet_time(word_at(header, 0), word_at(header, 4) * tick);
        record.wire_length = std::max(word_at(header, 12), stored);
        record.datalink = format_.datalink;
        // So that AddressSanitizer sees a read past the end of the frame before.
        ASAN_POISON_MEMORY_REGION(header.data(), header.size());

        if (stored > longest_frame)
            return stop(
                fmt::format("a record claims {} bytes, and the most is {}", stored, longest_frame));
        if (!input_.read_ahead(stored))
            return stop(fmt::format("it is truncated {} bytes into a frame of {}",
                                    input_.waiting().size(), stored));
        record.bytes = input_.take(stored).first(std::min<std::size_t>(stored, snapshot_length_));
        return true;
    }

    bool has_record() const override {
        const Bytes waiting = input_.waiting();
        return waiting.size() >= record_header_size &&
               waiting.size() - record_header_size >= word_at(waiting, 8);
    }

    const CaptureInput::Block& block() const override { return input_.block(); }

private:
    CaptureInput& input_;
    std::size_t snapshot_length_ = longest_frame;
};

// libpcap reads the old and the patched variants of the format, whose frames are copied.
class OldPcapReader final : public CaptureReader {
public:
    static Result<std::unique_ptr<CaptureReader>, CaptureError> open(CaptureInput& input) {
        cookie_io_functions_t functions{};
        functions.read = [](void* cookie, char* into, std::size_t room) -> ssize_t {
            CaptureInput& from = *static_cast<CaptureInput*>(cookie);
            if (!from.read_ahead(1)) return 0;
            const Bytes bytes = from.take(std::min(room, from.waiting().size()));
            return static_cast<ssize_t>(as_text(bytes).copy(into, room));
        };
        std::FILE* stream = fopencookie(&input, "r", functions);
        char error[PCAP_ERRBUF_SIZE] = "";
        if (pcap* capture =
                pcap_fopen_offline_with_tstamp_precision(stream, PCAP_TSTAMP_PRECISION_NANO, error))
            return std::make_unique<OldPcapReader>(capture);
        std::fclose(stream);
        if (std::string_view(error) != "unknown file format") return fail(CaptureError{error});
        return fail(CaptureError{"it is not a pcap or pcapng file", true});
    }

    explicit OldPcapReader(pcap* capture) : capture_(capture, pcap_close) {
        format_ = {pcap_datalink(capture), true};
    }

    bool next(CaptureRecord& record) override {
        pcap_pkthdr* header = nullptr;
        const u_char* bytes = nullptr;
        if (const int status = pcap_next_ex(capture_.get(), &header, &bytes); status != 1)
            return status == PCAP_ERROR && stop(pcap_geterr(capture_.get()));
        const std::size_t size = std::min<std::size_t>(header->caplen, longest_frame);
        copy_.reset(new std::uint8_t[size]);
        std::copy_n(bytes, size, copy_.get());
        // libpcap reads the seconds as signed, though they are not.
        record = {{copy_.get(), size},
                  std::max(header->len, header->caplen),
                  packet_time(static_cast<std::uint32_t>(header->ts.tv_sec), header->ts.tv_usec),
                  format_.datalink};
        return true;
    }

    bool has_record() const override { return false; }
    const CaptureInput::Block& block() const override { return copy_; }

private:
    std::unique_ptr<pcap, void (*)(pcap*)> capture_;
    CaptureInput::Block copy_;
};

}  // namespace

Result<std::unique_ptr<CaptureReader>, CaptureError> open_reader(CaptureInput& input) {
    if (input.read_ahead(file_header_size)) {
        if (PcapReader::can_read(input.waiting())) return std::make_unique<PcapReader>(input);
        if (PcapngReader::can_read(input.waiting())) return std::make_unique<PcapngReader>(input);
    }
    if (!input.fault().empty()) return fail(CaptureError{input.fault()});
    if (input.waiting().empty()) return fail(CaptureError{"it is empty", true});
    return OldPcapReader::open(input);
}

}  // namespace fyke
