#include "daemon/log/tag_file.h"

#include <fcntl.h>
#include <fmt/core.h>

#include <cerrno>
#include <filesystem>

#include "daemon/log/outputs/open_file.h"
#include "daemon/system/log.h"

namespace fyke {

bool TagFile::save(const TaggedFrame& tagged) {
    if (file_ && !is_at_path(file_, path_)) {
        file_ = {};
        next_number_ = 0;
        is_torn_ = false;
    }
    if (is_torn_) return false;
    Frame frame = tagged.frame;
    frame.bytes = tagged.bytes;
    auto saved = file_ && link_ == frame.link ? Result<void>() : start_file(frame.link);
    if (saved) {
        output_->write(frame);
        saved = output_->flush();
    }
    is_torn_ = !saved && file_;
    if (!saved && !is_failing_) log_error(saved.error());
    is_failing_ = !saved;
    return saved.has_value();
}

Result<void> TagFile::start_file(LinkType link) {
    std::error_code ignored;  // Making the file fails too, and says why.
    std::filesystem::create_directories(directory_, ignored);
    for (;; ++next_number_) {
        path_ = fmt::format("{}/tagged{}.pcap", directory_,
                            next_number_ == 0 ? "" : fmt::format(".{}", next_number_));
        file_ = Descriptor(open(path_.c_str(), O_WRONLY | O_CREAT | O_EXCL | O_CLOEXEC, 0640));
        if (file_) break;
        if (errno != EEXIST)
            return fail(fmt::format("cannot write {}: {}", path_, system_error_text()));
    }
    auto created = CaptureOutput::create(path_);
    if (!created) return fail(created.error());
    link_ = link;
    return output_.emplace(std::move(*created)).accept({datalink_of(link), true});
}

}  // namespace fyke
