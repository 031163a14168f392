#include "daemon/card/xdma.h"

#include <fcntl.h>
#include <fmt/core.h>
#include <unistd.h>

#include <array>
#include <cerrno>
#include <filesystem>

#include "daemon/system/file.h"

namespace fyke {
namespace {

constexpr std::size_t dma_page_size = 4096;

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

struct XdmaFile {
    DeviceResult<void> open(std::string name, int flags) {
        path = std::move(name);
        descriptor = Descriptor(::open(path.c_str(), flags | O_CLOEXEC));
        if (descriptor) return {};
        const std::string_view advice = advice_on_opening(errno);
        return fail(
            DeviceFault{fmt::format("cannot open {}: {}{}", path, system_error_text(), advice)});
    }

    DeviceResult<std::size_t> check(std::string_view action, ssize_t moved) const {
        if (moved > 0) return static_cast<std::size_t>(moved);
        const bool is_timeout = moved < 0 && errno == ETIMEDOUT;
        const std::string cause = moved < 0 ? system_error_text() : "no byte moved";
        return fail(DeviceFault{fmt::format("cannot {} {}: {}", action, path, cause), is_timeout});
    }

    std::string path;
    Descriptor descriptor;
};

// The driver wants a buffer to be aligned as the file's offset is, which a stream has no other use
// for. The alignment that the core asks for is less than a page's.
class XdmaFiles final : public CardFiles {
public:
    DeviceResult<void> open(const std::string& stem) {
        // To this driver, O_TRUNC means that a read ends at TLAST and not only when it is full.
        return c2h_.open(stem + "_c2h_0", O_RDONLY | O_TRUNC)
            .and_then([&] { return h2c_.open(stem + "_h2c_0", O_WRONLY); })
            .and_then([&] { return user_.open(stem + "_user", O_RDWR); });
    }

    DeviceResult<std::uint32_t> read(Register address) override {
        std::uint32_t value = 0;
        const ssize_t moved =
            pread(user_.descriptor.get(), &value, sizeof value, static_cast<off_t>(address));
        return user_.check("read", moved).map([&](std::size_t) { return value; });
    }

    DeviceResult<void> write(Register address, std::uint32_t value) override {
        const ssize_t moved =
            pwrite(user_.descriptor.get(), &value, sizeof value, static_cast<off_t>(address));
        return user_.check("write", moved).map([](std::size_t) {});
    }

    DeviceResult<std::size_t> send(Bytes bytes) override {
        const auto offset = reinterpret_cast<std::uintptr_t>(bytes.data()) % dma_page_size;
        return h2c_.check("write", pwrite(h2c_.descriptor.get(), bytes.data(), bytes.size(),
                                          static_cast<off_t>(offset)));
    }

    DeviceResult<Bytes> receive() override {
        const ssize_t moved = pread(c2h_.descriptor.get(), incoming_.data(), incoming_.size(), 0);
        return c2h_.check("read", moved).map([&](std::size_t size) {
            return Bytes(incoming_.data(), size);
        });
    }

private:
    alignas(dma_page_size) std::array<std::uint8_t, 65'536> incoming_;
    XdmaFile c2h_;
    XdmaFile h2c_;
    XdmaFile user_;
};

}  // namespace

DeviceResult<std::shared_ptr<CardFiles>> open_xdma(const std::string& device) {
    std::error_code ignored;
    const auto files = std::make_shared<XdmaFiles>();
    return files->open(std::filesystem::is_directory(device, ignored) ? device + "/xdma0" : device)
        .map([&]() -> std::shared_ptr<CardFiles> { return files; });
}

}  // namespace fyke
