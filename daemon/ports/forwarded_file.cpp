#include "daemon/ports/forwarded_file.h"

#include <fmt/core.h>
#include <unistd.h>

#include <algorithm>

#include "daemon/ports/capture.h"
#include "daemon/ports/pcapng_reader.h"
#include "daemon/system/log.h"

namespace fyke {

Result<ForwardedFile> ForwardedFile::create(const std::string& path) {
    return OutputFile::create(path).map(
        [&](OutputFile file) { return ForwardedFile(path, std::move(file)); });
}

void ForwardedFile::expect(const CaptureFormat& format) {
    if (std::exchange(has_started_, true)) return;
    if (format.has_several_links) return start_pcapng();
    note(start_pcap(format));
}

Result<void> ForwardedFile::start_pcap(const CaptureFormat& format) {
    links_ = {link_type_of(format.datalink).value_or(LinkType::ethernet)};
    return CaptureOutput::create(path_, file_.file()).and_then([&](CaptureOutput output) {
        return output.accept(format).map([&] { pcap_ = std::move(output); });
    });
}

void ForwardedFile::start_pcapng() {
    constexpr std::uint32_t version = 1, unknown_length = UINT32_MAX;
    links_.clear();
    append_block(pcapng::section_header,
                 {pcapng::byte_order_magic, version, unknown_length, unknown_length});
}

void ForwardedFile::write(const Frame& frame) {
    constexpr std::size_t write_size = 64 << 10;
    if (fault_.empty() && pcap_ && frame.link != links_.front()) note(change_to_pcapng(frame.link));
    if (!fault_.empty()) return;
    has_frames_ = true;
    if (pcap_) return pcap_->write(frame);
    append_packet(frame);
    if (unwritten_.size() >= write_size) note(flush());
}

Result<void> ForwardedFile::change_to_pcapng(LinkType wanted) {
    if (file_.temporary_path().empty())
        return fail(fmt::format(
            "cannot write frames of link type {} to {}, which began as pcap "
            "of {}; name a regular file with -w",
            link_name(datalink_of(wanted)), path_, link_name(datalink_of(links_.front()))));
    if (auto flushed = flush(); !flushed) return flushed;
    const auto written = CapturePort::open(file_.temporary_path());
    if (!written) return fail(fmt::format("cannot rewrite {}: {}", path_, written.error().message));
    auto fresh = OutputFile::create(path_);
    if (!fresh) return fail(fresh.error());

    file_ = std::move(*fresh);
    pcap_.reset();
    start_pcapng();
    CapturePort& port = **written;
    for (auto frames = port.receive(); !frames.empty(); frames = port.receive()) {
        for (const Frame& frame : frames) append_packet(frame);
        port.release({});
        if (auto flushed = flush(); !flushed) return flushed;
    }
    if (port.damage().empty()) return {};
    return fail(fmt::format("cannot rewrite {}: {}", path_, port.damage()));
}

void ForwardedFile::append_packet(const Frame& frame) {
    const auto index =
        static_cast<std::uint32_t>(std::ranges::find(links_, frame.link) - links_.begin());
    if (index == links_.size()) {
        constexpr std::uint32_t resolution_option = pcapng::if_tsresol | 1U << 16, nanoseconds = 9;
        links_.push_back(frame.link);
        append_block(pcapng::interface_description, {number_in_file(frame.link), longest_frame,
                                                     resolution_option, nanoseconds, 0});
    }
    const auto time = static_cast<std::uint64_t>(frame.time.time_since_epoch().count());
    append_block(pcapng::enhanced_packet,
                 {index, static_cast<std::uint32_t>(time >> 32), static_cast<std::uint32_t>(time),
                  static_cast<std::uint32_t>(frame.bytes.size()), frame.wire_length},
                 frame.bytes);
}

// Little-endian.
void ForwardedFile::append_block(std::uint32_t type, std::initializer_list<std::uint32_t> words,
                                 Bytes data) {
    const auto append = [&](std::size_t word) {
        for (int shift = 0; shift < 32; shift += 8) unwritten_ += static_cast<char>(word >> shift);
    };
    const std::size_t padding = -data.size() % 4;
    const std::size_t size = pcapng::block_overhead + 4 * words.size() + data.size() + padding;
    append(type);
    append(size);
    std::ranges::for_each(words, append);
    unwritten_.append(as_text(data)).append(padding, '\0');
    append(size);
}

Result<void> ForwardedFile::flush() {
    if (pcap_) return pcap_->flush();
    return file_.write(unwritten_).map([&] { unwritten_.clear(); });
}

void ForwardedFile::note(const Result<void>& step) {
    if (!step && fault_.empty()) fault_ = step.error();
}

Result<void> ForwardedFile::finish(bool is_complete) {
    note(flush());
    if (!fault_.empty()) return fail(fault_);
    if (is_complete || file_.temporary_path().empty() || access(path_.c_str(), F_OK) != 0)
        return file_.commit();
    log_warning(fmt::format("{} is left as it was, since this run is incomplete{}", path_,
                            has_frames_ ? "; its frames are in " + file_.keep() : ""));
    return {};
}

}  // namespace fyke
