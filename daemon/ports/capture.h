// A pcap or pcapng capture as a port.
#pragma once

#include <array>
#include <cstdint>
#include <map>
#include <memory>
#include <optional>
#include <string>
#include <vector>

#include "daemon/ports/capture_output.h"
#include "daemon/ports/capture_reader.h"
#include "daemon/ports/port.h"

namespace fyke {

class CapturePort final : public Port {
public:
    // "-" is standard input. Reading ends at a request to stop. `index` is the capture's place
    // among those of the run, and goes into the numbers of its frames.
    static Result<std::unique_ptr<CapturePort>, CaptureError> open(const std::string& path,
                                                                   std::size_t index = 0);

    std::span<const Frame> receive() override;
    void release(BurstMask /*dropped*/) override { held_.pop(); }
    bool await_frames() override { return false; }
    bool may_block() const override;

    const CaptureFormat& format() const { return reader_->format(); }
    std::uint64_t bytes_read() const { return input_->stream().bytes_read(); }

    // Of the frame that was read last, which after open() is the first. None if there is none.
    std::optional<Time> latest_time() const { return latest_time_; }

    // Where and why reading stopped short of the end; empty if it did not.
    const std::string& damage() const { return damage_; }

    // A line for each link type in a pcapng file whose packets could not be decoded.
    std::vector<std::string> omissions() const;

private:
    struct Burst {
        std::vector<CaptureInput::Block> blocks;
        std::array<Frame, burst_size> frames;
        std::size_t size = 0;
    };

    bool read_frame(Frame& frame);

    std::unique_ptr<CaptureInput> input_;
    std::unique_ptr<CaptureReader> reader_;
    BurstQueue<Burst> held_;
    std::optional<Frame> first_;  // Read ahead, for its time.
    std::optional<Time> latest_time_;
    std::uint64_t number_base_ = 0;
    std::uint64_t frames_read_ = 0;
    std::map<int, std::uint64_t> undecoded_;  // Packets by DLT_ number.
    bool has_ended_ = false;
    std::string damage_;
};

}  // namespace fyke
