#include "daemon/ports/capture_series.h"

#include <fmt/core.h>

#include "daemon/system/log.h"
#include "daemon/system/signals.h"

namespace fyke {
namespace {

constexpr Duration longest_pause = std::chrono::minutes(1);

bool follows_closely(std::optional<Time> last, std::optional<Time> first) {
    return last && first && *first >= *last && *first - *last <= longest_pause;
}

}  // namespace

bool CaptureSeries::start() {
    current_ = next_.port ? std::exchange(next_, {}) : open_next();
    return current_.port != nullptr;
}

std::span<const Frame> CaptureSeries::receive() {
    while (current_.port) {
        if (const auto frames = current_.port->receive(); !frames.empty()) {
            held_.spare() = {current_.port, frames};
            held_.push();
            return frames;
        }
        const Part ended = std::exchange(current_, {});
        close(ended);
        next_ = open_next();
        if (next_.port && follows_closely(ended.port->latest_time(), next_.port->latest_time()) &&
            !is_same_file(ended.capture->path, next_.capture->path))
            current_ = std::exchange(next_, {});
    }
    return {};
}

void CaptureSeries::release(BurstMask dropped) {
    const Burst burst = std::exchange(held_.pop(), {});
    for (std::size_t i = 0; output_ != nullptr && i < burst.frames.size(); ++i)
        if (!dropped[i]) output_->write(burst.frames[i]);
    burst.port->release(dropped);
}

// The next capture that has a frame. So an empty part does not break a series.
CaptureSeries::Part CaptureSeries::open_next() {
    while (tried_ < captures_.size() && !stop_requested()) {
        const CapturePath& capture = captures_[tried_];
        auto port = CapturePort::open(capture.path, tried_++);
        if (!port && capture.is_from_folder && port.error().is_other_file) {
            log_info(fmt::format("{}: skipped: {}", capture.path, port.error().message));
        } else if (!port) {
            report(capture, port.error().message);
        } else {
            Part part{std::move(*port), &capture};
            ++opened_;
            if (output_ != nullptr) output_->expect(part.port->format());
            if (part.port->latest_time()) return part;
            close(part);
        }
    }
    return {};
}

void CaptureSeries::close(const Part& part) {
    bytes_before_ += part.port->bytes_read();
    for (const std::string& omission : part.port->omissions())
        log_warning(fmt::format("{}: {}", part.capture->path, omission));
    if (!part.port->damage().empty()) report(*part.capture, part.port->damage());
}

void CaptureSeries::report(const CapturePath& capture, const std::string& fault) {
    log_error(fmt::format("{}: {}", capture.path, fault));
    has_faults_ = true;
}

}  // namespace fyke
