// Writes frames of one link type as a pcap file.
#pragma once

#include <cstdio>
#include <memory>
#include <string>

#include "daemon/ports/capture_reader.h"
#include "daemon/ports/link_types.h"

struct pcap_dumper;

namespace fyke {

class CaptureOutput {
public:
    static Result<CaptureOutput> create(const std::string& path);

    // For a file that is open already. `path` is for messages.
    static Result<CaptureOutput> create(const std::string& path, const Descriptor& file);

    // Writes the file's header, so it comes first, and once.
    Result<void> accept(CaptureFormat format);

    void write(const Frame& frame);
    Result<void> flush();

private:
    std::string path_;
    bool has_nanoseconds_ = false;
    std::unique_ptr<std::FILE, int (*)(std::FILE*)> file_{nullptr, std::fclose};
    pcap_dumper* dumper_ = nullptr;  // A view of `file_`.
};

}  // namespace fyke
