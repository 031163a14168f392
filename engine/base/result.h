// Errors are values: a function that can fail returns a Result.
#pragma once

#include <string>
#include <tl/expected.hpp>
#include <utility>

namespace fyke {

template <typename Value, typename Error = std::string>
using Result = tl::expected<Value, Error>;

template <typename Error>
auto fail(Error error) {
    return tl::make_unexpected(std::move(error));
}

}  // namespace fyke
