#include "daemon/card/xdma.h"

#include <fcntl.h>
#include <fmt/core.h>
#include <unistd.h>

#include <algorithm>
#include <cerrno>
#include <filesystem>

namespace fyke {
namespace {

std::string_view advice_on_opening(int error) {
    switch (error) {
        case ENOENT:
            // Linux 6.3 added a module of the same name, which makes no device files.
            return access("/sys/bus/platform/drivers/xdma", F_OK) == 0
                       ? "; the xdma module that is loaded is Linux's own, so run `rmmod xdma` and "
                         "load Xilinx's with `insmod`"
                       : "; is the xdma driver loaded, and has it found the card?";
        case EBUSY: return "; another program is using the card";
        case EACCES:
        case EPERM: return "; see the udev rule that `fyke hw generate --board` writes";
        default: return "";
    }
}

}  // namespace

DeviceResult<void> XdmaFiles::File::open(std::string name, int flags) {
    path = std::move(name);
    descriptor = Descriptor(::open(path.c_str(), flags | O_CLOEXEC));
    if (descriptor) return {};
    const std::string_view advice = advice_on_opening(errno);
    return fail(
        DeviceFault{fmt::format("cannot open {}: {}{}", path, system_error_text(), advice)});
}

DeviceResult<std::size_t> XdmaFiles::File::check(std::string_view action, ssize_t moved) const {
    if (moved > 0) return static_cast<std::size_t>(moved);
    const bool is_timeout = moved < 0 && errno == ETIMEDOUT;
    const std::string cause = moved < 0 ? system_error_text() : "no byte moved";
    return fail(DeviceFault{fmt::format("cannot {} {}: {}", action, path, cause), is_timeout});
}

DeviceResult<std::shared_ptr<XdmaFiles>> XdmaFiles::open(const std::string& device) {
    std::error_code ignored;
    const std::string stem =
        std::filesystem::is_directory(device, ignored) ? device + "/xdma0" : device;
    auto files = std::make_shared<XdmaFiles>();
    // To this driver, O_TRUNC means that a read ends at TLAST and not only when it is full.
    return files->c2h_.open(stem + "_c2h_0", O_RDONLY | O_TRUNC)
        .and_then([&] { return files->h2c_.open(stem + "_h2c_0", O_WRONLY); })
        .and_then([&] { return files->user_.open(stem + "_user", O_RDWR); })
        .map([&] { return files; });
}

DeviceResult<std::uint32_t> XdmaFiles::read(Register address) const {
    std::uint32_t value = 0;
    const ssize_t moved =
        pread(user_.descriptor.get(), &value, sizeof value, static_cast<off_t>(address));
    return user_.check("read", moved).map([&](std::size_t) { return value; });
}

DeviceResult<void> XdmaFiles::write(Register address, std::uint32_t value) const {
    const ssize_t moved =
        pwrite(user_.descriptor.get(), &value, sizeof value, static_cast<off_t>(address));
    return user_.check("write", moved).map([](std::size_t) {});
}

// Both streams stay at offset 0, since the driver wants a buffer to be aligned as the offset is.
DeviceResult<std::size_t> XdmaFiles::send(Bytes bytes) {
    const std::size_t size = std::min(bytes.size(), outgoing_.size());
    std::copy_n(bytes.begin(), size, outgoing_.begin());
    return h2c_.check("write", pwrite(h2c_.descriptor.get(), outgoing_.data(), size, 0));
}

DeviceResult<Bytes> XdmaFiles::receive() {
    return c2h_.check("read", pread(c2h_.descriptor.get(), incoming_.data(), incoming_.size(), 0))
        .map([&](std::size_t size) { return Bytes(incoming_.data(), size); });
}

}  // namespace fyke
