#include "daemon/log/file_store.h"

#include <fcntl.h>
#include <fmt/format.h>
#include <sys/stat.h>
#include <unistd.h>

#include <filesystem>

#include "daemon/system/log.h"
#include "engine/protocol/file/digests.h"

namespace fyke {
namespace file_store {

namespace fs = std::filesystem;

constexpr std::size_t least_queue = 64 << 20;
constexpr std::chrono::seconds measuring_period{60};

// In whole blocks, so that small files cannot fill a disk beyond the quota.
std::uint64_t room_for(std::uint64_t size) noexcept {
    constexpr std::uint64_t block = 4096;
    return std::max<std::uint64_t>(1, (size + block - 1) / block) * block;
}

std::uint64_t measure(const std::string& folder) {
    std::uint64_t used = 0;
    std::error_code error;
    for (fs::recursive_directory_iterator
             entry(folder, fs::directory_options::skip_permission_denied, error),
         end;
         entry != end; entry.increment(error))
        if (const std::uintmax_t size = entry->file_size(error); !error) used += room_for(size);
    return used;
}

std::string sha256_of(std::string_view contents) {
    FileHasher hasher(bit(FileNeed::sha256));
    hasher.add(as_bytes(contents));
    return fmt::format("{:02x}", fmt::join(hasher.digest(FileNeed::sha256), ""));
}

// It gets its name only once it is whole. If this returns false, errno says why.
bool write_whole(const Descriptor& folder, const std::string& name, std::string_view contents) {
    const std::string part = fmt::format(".{}.{}", name, getpid());
    const Descriptor file(
        openat(folder.get(), part.c_str(), O_WRONLY | O_CREAT | O_EXCL | O_CLOEXEC, 0600));
    if (!file) return false;
    ssize_t count = 0;
    while (!contents.empty() && (count = write(file.get(), contents.data(), contents.size())) > 0)
        contents.remove_prefix(static_cast<std::size_t>(count));
    if (contents.empty() && renameat(folder.get(), part.c_str(), folder.get(), name.c_str()) == 0)
        return true;
    const int cause = errno;
    unlinkat(folder.get(), part.c_str(), 0);
    errno = cause;
    return false;
}

}  // namespace file_store

Result<std::unique_ptr<FileStore>> FileStore::open(const FileSettings& settings,
                                                   WhenFull when_full) {
    if (settings.directory.empty()) return nullptr;
    const char* path = settings.directory.c_str();
    if (std::error_code error; std::filesystem::create_directories(path, error))
        chmod(path, 0700);
    else if (error)
        return fail(fmt::format("cannot store files in {}: {}", path, error.message()));
    Descriptor folder(::open(path, O_RDONLY | O_DIRECTORY | O_CLOEXEC));
    if (!folder || faccessat(folder.get(), ".", W_OK, AT_EACCESS) != 0)
        return fail(fmt::format("cannot store files in {}: {}", path, system_error_text()));
    return std::make_unique<FileStore>(settings, std::move(folder), when_full);
}

FileStore::FileStore(FileSettings settings, Descriptor folder, WhenFull when_full)
    : settings_(std::move(settings)),
      folder_(std::move(folder)),
      when_full_(when_full),
      thread_(&FileStore::write_until_finished, this) {}

void FileStore::store(Bytes contents) {
    std::string copy(as_text(contents));
    const auto fits = [&] {
        return queued_bytes_ + copy.size() <=
               std::max(file_store::least_queue, 2 * settings_.largest);
    };
    std::unique_lock lock(mutex_);
    if (when_full_ == WhenFull::wait) changed_.wait(lock, fits);
    if (!fits()) return count_loss(Loss::no_memory);
    queued_bytes_ += file_store::room_for(copy.size());
    queue_.push_back(std::move(copy));
    changed_.notify_all();
}

void FileStore::finish() {
    {
        const std::lock_guard lock(mutex_);
        is_finished_ = true;
    }
    changed_.notify_all();
    if (thread_.joinable()) thread_.join();
}

std::vector<Count> FileStore::losses() const {
    constexpr std::array names{"too_large", "incomplete", "no_memory", "over_quota", "not_written"};
    std::vector<Count> counts(names.size());
    for (std::size_t i = 0; i < names.size(); ++i) counts[i] = {names[i], losses_[i]};
    return counts;
}

void FileStore::write_until_finished() {
    std::unique_lock lock(mutex_);
    while (true) {
        changed_.wait(lock, [&] { return is_finished_ || !queue_.empty(); });
        if (queue_.empty()) return;
        const std::string contents = std::move(queue_.front());
        queue_.pop_front();
        lock.unlock();
        save(contents);
        lock.lock();
        queued_bytes_ -= file_store::room_for(contents.size());
        changed_.notify_all();
    }
}

// The operator may have removed files since the folder was last measured.
bool FileStore::has_room(std::uint64_t size) {
    const auto now = std::chrono::steady_clock::now();
    if (!measured_at_ ||
        (used_ + size > settings_.quota && now - *measured_at_ > file_store::measuring_period)) {
        used_ = file_store::measure(settings_.directory);
        measured_at_ = now;
    }
    return used_ + size <= settings_.quota;
}

void FileStore::save(const std::string& contents) {
    const std::string name = file_store::sha256_of(contents);
    const std::string shelf = name.substr(0, 2);
    if (faccessat(folder_.get(), (shelf + '/' + name).c_str(), F_OK, AT_EACCESS) != 0) {
        const std::uint64_t size = file_store::room_for(contents.size());
        if (!has_room(size)) return count_loss(Loss::over_quota);
        mkdirat(folder_.get(), shelf.c_str(), 0700);
        const Descriptor inner(
            openat(folder_.get(), shelf.c_str(), O_RDONLY | O_DIRECTORY | O_NOFOLLOW | O_CLOEXEC));
        if (!inner || !file_store::write_whole(inner, name, contents)) {
            if (!std::exchange(has_warned_, true))
                log_warning(fmt::format("cannot store a file in {}: {}", settings_.directory,
                                        system_error_text()));
            return count_loss(Loss::not_written);
        }
        used_ += size;
    }
    ++stored_;
}

}  // namespace fyke
