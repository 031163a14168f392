// The file of `replay -w`, which takes the frames that would be forwarded.
//
// It is pcap, in the format of the first capture. Frames of several link types need pcapng, so
// the file is rewritten when a second link type turns up. A pipe cannot be.
#pragma once

#include <optional>
#include <string>
#include <vector>

#include "daemon/ports/capture_output.h"
#include "daemon/system/output_file.h"

namespace fyke {

class ForwardedFile {
public:
    static Result<ForwardedFile> create(const std::string& path);  // "-" is standard output.

    // For each capture, before its frames.
    void expect(const CaptureFormat& format);

    void write(const Frame& frame);

    // An existing file is replaced only by the frames of a run that `is_complete`. Otherwise they
    // are left beside it, and a warning says where.
    Result<void> finish(bool is_complete);

private:
    ForwardedFile(std::string path, OutputFile file)
        : path_(std::move(path)), file_(std::move(file)) {}

    Result<void> start_pcap(const CaptureFormat& format);
    void start_pcapng();
    Result<void> change_to_pcapng(LinkType wanted);
    void append_packet(const Frame& frame);
    void append_block(std::uint32_t type, std::initializer_list<std::uint32_t> words,
                      Bytes data = {});
    Result<void> flush();
    void note(const Result<void>& step);

    std::string path_;
    OutputFile file_;
    std::string fault_;                  // The first.
    std::optional<CaptureOutput> pcap_;  // None for pcapng.
    std::vector<LinkType> links_;        // That of the pcap file, or those of the interfaces.
    std::string unwritten_;              // Of pcapng.
    bool has_started_ = false;
    bool has_frames_ = false;
};

}  // namespace fyke
