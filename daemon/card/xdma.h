// The device files of Xilinx's XDMA driver, for a core with one AXI4-Stream channel each way.
//
// A call on a stream blocks until its transfer is over, or for the driver's own time-out of 10
// seconds. There is no poll, and a signal aborts the transfer, so each stream wants a thread to
// itself that takes no signals. Registers answer at once, from any thread.
#pragma once

#include <functional>
#include <memory>
#include <string>

#include "daemon/devices/transport.h"
#include "engine/base/bytes.h"

namespace fyke {

class CardFiles {
public:
    virtual ~CardFiles() = default;

    virtual DeviceResult<std::uint32_t> read(Register address) = 0;
    virtual DeviceResult<void> write(Register address, std::uint32_t value) = 0;

    // The card fetches the bytes from where they lie. Says how many went, which is at least one.
    virtual DeviceResult<std::size_t> send(Bytes bytes) = 0;

    // At least one byte, and none past a TLAST; valid until the next call. The driver stops the
    // engine some time after a TLAST, and what follows it meanwhile lands on the buffer's next page
    // or is lost. So the card must send nothing more until the call has returned.
    virtual DeviceResult<Bytes> receive() = 0;
};

using OpenCard = std::function<DeviceResult<std::shared_ptr<CardFiles>>()>;

// `device` is what their names start with, such as /dev/xdma0, or a folder that has an xdma0.
// The driver lets one program read the card, so whoever succeeds may reset it.
DeviceResult<std::shared_ptr<CardFiles>> open_xdma(const std::string& device);

}  // namespace fyke
