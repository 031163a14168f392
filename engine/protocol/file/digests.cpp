#include "engine/protocol/file/digests.h"

#include <openssl/md5.h>
#include <openssl/sha.h>

#include <new>

// OpenSSL's newer interface takes memory from the heap for each file, and for each running hash.
#pragma GCC diagnostic push
#pragma GCC diagnostic ignored "-Wdeprecated-declarations"

namespace fyke {

struct FileHasher::Contexts {
    MD5_CTX md5;
    SHA_CTX sha1;
    SHA256_CTX sha256;
};

FileHasher::FileHasher(FileNeeds needs) noexcept : needs_(needs) {
    static_assert(sizeof(Contexts) <= sizeof contexts_);
    auto* contexts = new (contexts_.data()) Contexts;
    if (has(FileNeed::md5)) MD5_Init(&contexts->md5);
    if (has(FileNeed::sha1)) SHA1_Init(&contexts->sha1);
    if (has(FileNeed::sha256)) SHA256_Init(&contexts->sha256);
}

void FileHasher::add(Bytes bytes) noexcept {
    auto* contexts = reinterpret_cast<Contexts*>(contexts_.data());
    if (has(FileNeed::md5)) MD5_Update(&contexts->md5, bytes.data(), bytes.size());
    if (has(FileNeed::sha1)) SHA1_Update(&contexts->sha1, bytes.data(), bytes.size());
    if (has(FileNeed::sha256)) SHA256_Update(&contexts->sha256, bytes.data(), bytes.size());
}

FileDigest FileHasher::digest(FileNeed hash) const noexcept {
    Contexts copy = *reinterpret_cast<const Contexts*>(contexts_.data());
    FileDigest made{};
    if (hash == FileNeed::md5) MD5_Final(made.data(), &copy.md5);
    if (hash == FileNeed::sha1) SHA1_Final(made.data(), &copy.sha1);
    if (hash == FileNeed::sha256) SHA256_Final(made.data(), &copy.sha256);
    return made;
}

}  // namespace fyke

#pragma GCC diagnostic pop
