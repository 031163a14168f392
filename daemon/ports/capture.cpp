#include "daemon/ports/capture.h"

#include <fmt/core.h>

#include "daemon/system/signals.h"

namespace fyke {

Result<std::unique_ptr<CapturePort>, CaptureError> CapturePort::open(const std::string& path,
                                                                     std::size_t index) {
    const auto undecodable = [](int datalink) {
        return fail(CaptureError{"fyke cannot decode its link type, " + link_name(datalink)});
    };
    auto input = CaptureInput::open(path);
    if (!input) return fail(CaptureError{input.error()});
    auto reader = open_reader(**input);
    if (!reader) return fail(reader.error());
    if (const int datalink = (*reader)->format().datalink; !link_type_of(datalink))
        return undecodable(datalink);

    auto port = std::make_unique<CapturePort>();
    port->input_ = std::move(*input);
    port->reader_ = std::move(*reader);
    port->number_base_ = std::uint64_t{index} << packet_number_bits;
    if (Frame first; port->read_frame(first))
        port->first_ = first;
    else if (!port->undecoded_.empty())
        return undecodable(port->undecoded_.begin()->first);
    return port;
}

std::span<const Frame> CapturePort::receive() {
    Burst& burst = held_.spare();
    burst.size = 0;
    burst.blocks.clear();
    while (burst.size < burst_size && read_frame(burst.frames[burst.size])) {
        ++burst.size;
        if (const auto& block = reader_->block();
            burst.blocks.empty() || burst.blocks.back() != block)
            burst.blocks.push_back(block);
        if (may_block()) break;  // An alert must not wait for the burst to fill.
    }
    if (burst.size > 0) held_.push();
    return std::span(burst.frames).first(burst.size);
}

bool CapturePort::may_block() const {
    const InputStream& stream = input_->stream();
    return stream.is_pipe() && !first_ && !reader_->has_record() && stream.may_block();
}

bool CapturePort::read_frame(Frame& frame) {
    if (first_) {
        frame = *first_;
        first_.reset();
        return true;
    }
    if (has_ended_ || stop_requested()) return false;
    for (CaptureRecord record; reader_->next(record); ++undecoded_[record.datalink]) {
        ++frames_read_;
        const auto link = link_type_of(record.datalink);
        if (!link) continue;
        latest_time_ = record.time;
        frame = {.bytes = record.bytes,
                 .wire_length = record.wire_length,
                 .time = record.time,
                 .link = *link,
                 .number = number_base_ + frames_read_};
        return true;
    }
    has_ended_ = true;
    const std::string& fault = input_->fault().empty() ? reader_->fault() : input_->fault();
    if (!fault.empty() && !stop_requested())
        damage_ = fmt::format("damaged after packet {}: {}", frames_read_, fault);
    return false;
}

std::vector<std::string> CapturePort::omissions() const {
    std::vector<std::string> lines;
    lines.reserve(undecoded_.size());
    for (const auto& [datalink, count] : undecoded_)
        lines.push_back(
            fmt::format("{} packets were left out, since fyke cannot decode their link type, {}",
                        count, link_name(datalink)));
    return lines;
}

}  // namespace fyke
