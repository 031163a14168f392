#include "daemon/ports/bpf_filter.h"

#include <fmt/core.h>
#include <pcap/pcap.h>

#include <algorithm>
#include <span>

namespace fyke {
namespace {

// For `inbound` and the like, libpcap loads from negative offsets, which only the kernel can do.
// Run here, such a filter would match nothing, and so turn inspection off.
bool needs_the_kernel(const bpf_insn& instruction) {
    return BPF_CLASS(instruction.code) == BPF_LD && BPF_MODE(instruction.code) == BPF_ABS &&
           static_cast<std::int32_t>(instruction.k) < 0;
}

}  // namespace

Result<BpfFilter> BpfFilter::compile(const std::string& expression, pcap* capture) {
    BpfFilter filter;
    if (expression.empty()) return filter;

    const std::unique_ptr<pcap, void (*)(pcap*)> ethernet(pcap_open_dead(DLT_EN10MB, 65535),
                                                          pcap_close);
    if (!capture) capture = ethernet.get();
    filter.program_.reset(new bpf_program{}, [](bpf_program* program) {
        pcap_freecode(program);
        delete program;
    });
    if (pcap_compile(capture, filter.program_.get(), expression.c_str(), 1, PCAP_NETMASK_UNKNOWN))
        return fail(fmt::format("bad BPF filter '{}': {}", expression, pcap_geterr(capture)));
    if (std::ranges::any_of(std::span(filter.program_->bf_insns, filter.program_->bf_len),
                            needs_the_kernel))
        return fail(
            fmt::format("bad BPF filter '{}': it can test only a frame's own bytes", expression));
    return filter;
}

bool BpfFilter::matches(const Frame& frame) const noexcept {
    const pcap_pkthdr header{
        .ts = {}, .caplen = static_cast<bpf_u_int32>(frame.bytes.size()), .len = frame.wire_length};
    return is_empty() || pcap_offline_filter(program_.get(), &header, frame.bytes.data()) != 0;
}

}  // namespace fyke
