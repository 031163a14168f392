#include "daemon/log/outputs/output.h"

#include <fmt/core.h>
#include <unistd.h>

#include <cstdlib>
#include <filesystem>

#include "daemon/log/outputs/log_file.h"
#include "daemon/log/outputs/redis_stream.h"
#include "daemon/log/outputs/syslog_socket.h"
#include "daemon/system/file.h"
#include "daemon/system/log.h"

namespace fyke {

void AlertOutput::note_failure(std::string_view cause, WhenFull when_full) {
    if (std::exchange(is_failing_, true)) return;
    log_error(cannot_write_alerts(name_, cause) +
              (when_full == WhenFull::wait ? "; waiting until that is mended, or for Ctrl-C" : ""));
}

void AlertOutput::note_success() {
    if (std::exchange(is_failing_, false))
        log_warning(fmt::format("writing alerts to {} again; {} lost so far", name_, lost()));
}

std::string sensor_name(const AlertSettings& settings) {
    std::array<char, 256> name{};
    gethostname(name.data(), name.size() - 1);
    return settings.sensor.empty() ? name.data() : settings.sensor;
}

std::string make_run_id() { return fmt::format("{:08x}{:08x}", arc4random(), arc4random()); }

std::string cannot_write_alerts(std::string_view name, std::string_view cause) {
    return fmt::format("cannot write alerts to {}: {}", name, cause);
}

Result<AlertOutputs> open_log_files(const AlertSettings& settings) {
    AlertOutputs outputs;
    for (const AlertFormat format : settings.formats) {
        auto output =
            format == AlertFormat::syslog ? open_syslog(settings) : open_log_file(format, settings);
        if (!output) return fail(output.error());
        outputs.push_back(std::move(*output));
    }
    if (settings.redis) outputs.push_back(open_redis_stream(settings, StreamOf::alerts));
    if (settings.redis && settings.records.any())
        outputs.push_back(open_redis_stream(settings, StreamOf::records));
    return outputs;
}

Result<void> check_log_directory(const AlertSettings& settings) {
    namespace fs = std::filesystem;
    if (settings.directory.empty() || settings.formats.empty()) return {};
    std::error_code error;
    fs::path existing = fs::absolute(settings.directory, error);
    while (existing.has_relative_path() && !fs::exists(existing, error))
        existing = existing.parent_path();
    if (access((existing / ".").c_str(), W_OK | X_OK) == 0) return {};
    return fail(cannot_write_alerts(settings.directory, system_error_text()));
}

}  // namespace fyke
