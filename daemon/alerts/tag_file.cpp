#include "daemon/alerts/tag_file.h"

#include <fcntl.h>
#include <fmt/core.h>

#include <cerrno>
#include <filesystem>

#include "daemon/system/file.h"
#include "daemon/system/log.h"

namespace fyke {

bool TagFile::save(const TaggedFrame& tagged) {
    if (has_failed_) return false;
    Frame frame = tagged.frame;
    frame.bytes = tagged.bytes;
    const auto opened = output_ && link_ == frame.link ? Result<void>() : start_file(frame.link);
    if (opened) output_->write(frame);
    has_failed_ = !opened.and_then([&] { return output_->flush(); }).map_error(log_error);
    return !has_failed_;
}

Result<void> TagFile::start_file(LinkType link) {
    std::error_code ignored;  // Making the file fails too, and says why.
    std::filesystem::create_directories(directory_, ignored);
    std::string path;
    while (true) {
        const std::size_t number = next_number_++;
        path = fmt::format("{}/tagged{}.pcap", directory_,
                           number == 0 ? "" : fmt::format(".{}", number));
        if (Descriptor(open(path.c_str(), O_WRONLY | O_CREAT | O_EXCL | O_CLOEXEC, 0640))) break;
        if (errno != EEXIST)
            return fail(fmt::format("cannot write {}: {}", path, system_error_text()));
    }
    auto created = CaptureOutput::create(path);
    if (!created) return fail(created.error());
    link_ = link;
    return output_.emplace(std::move(*created)).accept({datalink_of(link), true});
}

}  // namespace fyke
