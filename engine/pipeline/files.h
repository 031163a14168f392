// The pipeline's part in files: telling parsers what the rules want of them, and passing on those
// that `filestore` asks for.
#pragma once

#include <map>
#include <span>

#include "engine/pipeline/burst.h"
#include "engine/pipeline/options.h"
#include "engine/protocol/file/magic.h"

namespace fyke {

// Loads `magic` if it is needed and not loaded yet.
void add_file_options(const RuleSet& rules, const PipelineOptions& options,
                      std::optional<FileMagic>& magic, ParserOptions& parsing);

class FileSelector {
public:
    // Marks the files that a frame's matches ask for, and stores the marked ones that it has ended.
    void select(const RuleSet& rules, const ScanBatch& batch, std::span<const Match> matches,
                std::span<const Inspection> inspections, bool enforces, Tally& tally);

private:
    // What the rules have asked for beyond the files that they matched.
    struct Wider {
        EachWay<bool> in_flow{};
        EachWay<TransactionId> in_transaction{};
    };
    using FlowId = std::pair<const Flow*, Time>;

    void widen(const Match& match, const FileStoring& storing, Tally& tally);
    bool is_selected(const Flow* flow, const TxUpdate& update) const;

    std::map<FlowId, Wider> wider_;
};

}  // namespace fyke
