#include "daemon/ports/capture_output.h"

#include <fcntl.h>
#include <fmt/core.h>
#include <pcap/pcap.h>

namespace fyke {

Result<CaptureOutput> CaptureOutput::create(const std::string& path) {
    const Descriptor file(open(path.c_str(), O_WRONLY | O_CREAT | O_TRUNC | O_CLOEXEC, 0640));
    if (!file) return fail(fmt::format("cannot write {}: {}", path, system_error_text()));
    return create(path, file);
}

Result<CaptureOutput> CaptureOutput::create(const std::string& path, const Descriptor& file) {
    CaptureOutput output;
    output.path_ = path;
    output.file_.reset(fdopen(fcntl(file.get(), F_DUPFD_CLOEXEC, 0), "w"));
    if (!output.file_) return fail(fmt::format("cannot write {}: {}", path, system_error_text()));
    return output;
}

Result<void> CaptureOutput::accept(CaptureFormat format) {
    has_nanoseconds_ = format.has_nanoseconds;
    const bool is_raw = link_type_of(format.datalink) == LinkType::raw_ip;  // Of either version.
    const std::unique_ptr<pcap, void (*)(pcap*)> header(
        pcap_open_dead_with_tstamp_precision(
            is_raw ? DLT_RAW : format.datalink, longest_frame,
            has_nanoseconds_ ? PCAP_TSTAMP_PRECISION_NANO : PCAP_TSTAMP_PRECISION_MICRO),
        pcap_close);
    dumper_ = pcap_dump_fopen(header.get(), file_.get());
    if (!dumper_) return fail(fmt::format("cannot write {}: {}", path_, pcap_geterr(header.get())));
    return {};
}

void CaptureOutput::write(const Frame& frame) {
    const auto seconds = std::chrono::floor<std::chrono::seconds>(frame.time);
    const auto fraction = (frame.time - seconds).count() / (has_nanoseconds_ ? 1 : 1000);
    const pcap_pkthdr header{.ts = {seconds.time_since_epoch().count(), fraction},
                             .caplen = static_cast<bpf_u_int32>(frame.bytes.size()),
                             .len = frame.wire_length};
    pcap_dump(reinterpret_cast<u_char*>(dumper_), &header, frame.bytes.data());
}

Result<void> CaptureOutput::flush() {
    if (std::fflush(file_.get()) != 0)
        return fail(fmt::format("cannot write {}: {}", path_, system_error_text()));
    if (std::ferror(file_.get())) return fail(fmt::format("cannot write all of {}", path_));
    return {};
}

}  // namespace fyke
