#include "daemon/settings/countries.h"

#include <endian.h>
#include <fcntl.h>
#include <fmt/core.h>
#include <maxminddb.h>
#include <netinet/in.h>
#include <sys/mman.h>
#include <sys/sendfile.h>

#include <array>
#include <cstring>

#include "daemon/system/file.h"

namespace fyke {
namespace {

constexpr std::size_t largest_country_database = 1 << 30;

MMDB_lookup_result_s look_up(const MMDB_s& database, const Address& address) {
    int error = MMDB_SUCCESS;
    sockaddr_in four{};
    four.sin_family = AF_INET;
    four.sin_addr.s_addr = htobe32(static_cast<std::uint32_t>(address.low));
    sockaddr_in6 six{};
    six.sin6_family = AF_INET6;
    const std::array halves{htobe64(address.high), htobe64(address.low)};
    std::memcpy(&six.sin6_addr, halves.data(), sizeof halves);
    return MMDB_lookup_sockaddr(
        &database,
        address.is_v4() ? reinterpret_cast<sockaddr*>(&four) : reinterpret_cast<sockaddr*>(&six),
        &error);
}

Country find_country(const MMDB_s& database, const Address& address) {
    constexpr std::array<const char*, 3> path{"country", "iso_code", nullptr};
    MMDB_lookup_result_s found = look_up(database, address);
    MMDB_entry_data_s code{};
    if (!found.found_entry || MMDB_aget_value(&found.entry, &code, path.data()) != MMDB_SUCCESS ||
        !code.has_data || code.type != MMDB_DATA_TYPE_UTF8_STRING)
        return 0;
    return country_named({code.utf8_string, code.data_size});
}

}  // namespace

// The library maps its file, so an update that wrote over the original would crash the workers.
Result<std::function<Country(const Address&)>> open_countries(const std::string& path) {
    const auto refuse = [&](std::string_view cause) {
        return fail(fmt::format("cannot read the GeoIP database {}: {}", path, cause));
    };
    const Descriptor file(open(path.c_str(), O_RDONLY | O_CLOEXEC));
    if (!file) return refuse(system_error_text());
    FilesRead::note(file);
    const Descriptor copy(memfd_create("countries", MFD_CLOEXEC));
    const ssize_t size = sendfile(copy.get(), file.get(), nullptr, largest_country_database + 1);
    if (size < 0) return refuse(system_error_text());
    if (std::cmp_greater(size, largest_country_database))
        return refuse("it is larger than 1 GiB, which is the limit");
    MMDB_s opened{};
    const int status =
        MMDB_open(fmt::format("/proc/self/fd/{}", copy.get()).c_str(), MMDB_MODE_MMAP, &opened);
    if (status != MMDB_SUCCESS) return refuse(size == 0 ? "it is empty" : MMDB_strerror(status));
    const std::shared_ptr<MMDB_s> database(new MMDB_s(opened), [](MMDB_s* done) {
        MMDB_close(done);
        delete done;
    });
    return [database](const Address& address) { return find_country(*database, address); };
}

}  // namespace fyke
