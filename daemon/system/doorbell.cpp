#include "daemon/system/doorbell.h"

#include <sys/eventfd.h>

#include <algorithm>

namespace fyke {

Doorbell::Doorbell(std::span<const int> descriptors)
    : event_(eventfd(0, EFD_CLOEXEC | EFD_NONBLOCK)), watched_{{event_.get(), POLLIN, 0}} {
    for (const int descriptor : descriptors) watched_.push_back({descriptor, POLLIN, 0});
}

void Doorbell::ring() noexcept {
    if (state_.exchange(State::rung) == State::asleep) eventfd_write(event_.get(), 1);
}

bool Doorbell::wait(Duration most, std::size_t watched) noexcept {
    const timespec timeout{.tv_sec = 0, .tv_nsec = most.count()};
    const bool has_news = state_.exchange(State::asleep) != State::rung &&
                          ppoll(watched_.data(), watched, &timeout, nullptr) > 0;
    state_.exchange(State::awake);
    if (!has_news) return true;
    if (eventfd_t rings = 0; watched_[0].revents != 0) eventfd_read(event_.get(), &rings);
    return std::ranges::none_of(std::span(watched_).first(watched),
                                [](const pollfd& each) { return each.revents & POLLERR; });
}

}  // namespace fyke
