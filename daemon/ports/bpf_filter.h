// A filter in tcpdump's language, compiled by libpcap.
#pragma once

#include <memory>
#include <string>

#include "engine/base/result.h"
#include "engine/packet/frame.h"

struct bpf_program;
struct pcap;

namespace fyke {

class BpfFilter {
public:
    // For the link type of an open capture, or for Ethernet if that is null.
    static Result<BpfFilter> compile(const std::string& expression, pcap* capture = nullptr);

    // An empty expression matches every frame.
    bool is_empty() const { return program_ == nullptr; }
    bool matches(const Frame& frame) const noexcept;

private:
    std::shared_ptr<bpf_program> program_;
};

}  // namespace fyke
