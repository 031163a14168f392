// The part of a Scanner that all software engines share. With no device to overlap with, a batch
// is scanned when it is collected.
#pragma once

#include <span>
#include <vector>

#include "engine/match/contract.h"

namespace fyke {

class SoftwareScanner : public Scanner {
public:
    void submit(std::span<const Job> jobs) final { batches_.push_back(jobs); }

    bool collect(std::vector<Hit>& hits, Wait /*wait*/) final {
        scan(batches_.front(), hits);
        batches_.erase(batches_.begin());
        return true;
    }

private:
    virtual void scan(std::span<const Job> jobs, std::vector<Hit>& hits) = 0;

    std::vector<std::span<const Job>> batches_;
};

}  // namespace fyke
