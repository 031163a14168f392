// The pcap files that take the frames which `tag` options ask to save. None is made until a frame
// comes, and none is overwritten: they are tagged.pcap, tagged.1.pcap and so on.
#pragma once

#include <cstdint>
#include <optional>
#include <span>
#include <string>
#include <vector>

#include "daemon/ports/capture.h"
#include "daemon/system/file.h"

namespace fyke {

// A frame that outlives its burst.
struct TaggedFrame {
    Frame frame{};  // Without its bytes.
    std::vector<std::uint8_t> bytes{};
};

class TagFile {
public:
    explicit TagFile(std::string directory) : directory_(std::move(directory)) {}

    // A frame of another link type than the last starts a new file, as does one that finds its
    // file removed or renamed. False if it was not saved.
    bool save(const TaggedFrame& tagged);

private:
    Result<void> start_file(LinkType link);

    std::string directory_;
    std::string path_;
    Descriptor file_;  // To see whether the path still leads to it.
    std::optional<CaptureOutput> output_;
    LinkType link_ = LinkType::ethernet;
    std::size_t next_number_ = 0;
    bool is_torn_ = false;  // What followed a torn record could not be read.
    bool is_failing_ = false;
};

}  // namespace fyke
