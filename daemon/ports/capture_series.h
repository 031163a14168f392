// The captures of a replay, as a port. A capture that starts within a minute after the previous
// one's last packet continues it, as the parts of a rotated capture do. At any other the port ends,
// and is started again for fresh workers. Faults are logged as they are found.
#pragma once

#include <memory>
#include <span>

#include "daemon/ports/capture.h"
#include "daemon/ports/capture_list.h"
#include "daemon/ports/forwarded_file.h"

namespace fyke {

class CaptureSeries final : public Port {
public:
    // Both outlive this, and `output` may be null.
    CaptureSeries(std::span<const CapturePath> captures, ForwardedFile* output)
        : captures_(captures), output_(output) {}

    // Comes first, and again whenever the port has ended. False if no capture is left.
    bool start();

    std::span<const Frame> receive() override;
    void release(BurstMask dropped) override;
    bool await_frames() override { return false; }
    bool may_block() const override { return current_.port && current_.port->may_block(); }

    std::uint64_t bytes_read() const {
        return bytes_before_ + (current_.port ? current_.port->bytes_read() : 0);
    }
    std::size_t opened() const { return opened_; }
    bool has_faults() const { return has_faults_; }

private:
    struct Part {
        std::shared_ptr<CapturePort> port{};  // Null for none.
        const CapturePath* capture = nullptr;
    };

    struct Burst {
        std::shared_ptr<CapturePort> port;
        std::span<const Frame> frames;
    };

    Part open_next();
    void close(const Part& part);
    void report(const CapturePath& capture, const std::string& fault);

    std::span<const CapturePath> captures_;
    ForwardedFile* output_;
    std::size_t tried_ = 0;
    Part current_;
    Part next_;  // It does not continue the last, and waits for start().
    BurstQueue<Burst> held_;
    std::uint64_t bytes_before_ = 0;
    std::size_t opened_ = 0;
    bool has_faults_ = false;
};

}  // namespace fyke
