// Cuts a stream into the protocol data units whose lengths their first bytes give. A PDU that lies
// whole in one segment is not copied.
#pragma once

#include <algorithm>
#include <cstdint>

#include "engine/app/parser.h"

namespace fyke {

struct Extent {
    enum class Kind { incomplete, known, invalid };

    Kind kind = Kind::incomplete;
    std::uint64_t size = 0;
    std::uint64_t wanted = 0;  // How much of its start to gather. The rest is passed over.

    static Extent of(std::uint64_t size, std::uint64_t wanted) noexcept {
        return {Kind::known, size, std::min(size, wanted)};
    }
    static Extent of(std::uint64_t size) noexcept { return of(size, size); }
};

class Framer {
public:
    explicit Framer(Pool& pool) noexcept : held_(pool) {}

    // `measure` gives the Extent of a PDU from its start, and `take` gets the wanted part, which
    // lasts while the pool pins freed blocks. False at an invalid start; the next call tries anew.
    template <typename Measure, typename Take>
    bool feed(Bytes bytes, Measure measure, Take take) {
        const bool copied = !held_.empty();
        if (copied) {
            held_.append(bytes);
            bytes = held_.bytes();
        }
        while (true) {
            to_skip_ -= take_front(bytes, to_skip_).size();
            const Extent extent = bytes.empty() ? Extent{} : measure(bytes);
            if (bytes.empty() || extent.kind == Extent::Kind::invalid) {
                held_.clear();
                return bytes.empty();
            }
            if (extent.kind == Extent::Kind::incomplete || bytes.size() < extent.wanted) break;
            take(bytes.first(extent.wanted));
            to_skip_ = extent.size;
        }
        copied ? held_.drop_front(held_.size() - bytes.size()) : held_.append(bytes);
        return true;
    }

    bool is_idle() const noexcept { return held_.empty(); }
    bool is_between_pdus() const noexcept { return held_.empty() && to_skip_ == 0; }

    // Passes over lost bytes, and returns the start of the PDU that they spoil.
    Bytes gap(std::int64_t count) noexcept {
        to_skip_ -= std::min(to_skip_, static_cast<std::uint64_t>(count));
        const Bytes spoilt = held_.bytes();
        held_.clear();
        return spoilt;
    }

private:
    ByteStore held_;
    std::uint64_t to_skip_ = 0;
};

// A parser of a protocol that is such a stream each way. After an invalid start it waits for the
// sender's next turn, which no cut can move. After a gap, any segment is worth a try.
class FramedParser : public Parser {
public:
    explicit FramedParser(Pool& pool) noexcept : framers_{Framer(pool), Framer(pool)} {}

    Bytes feed(Direction direction, Bytes bytes, AppContext& context) final {
        is_lost_[opposite(direction)] = false;
        if (is_lost_[direction]) return {};
        const bool is_valid = framers_[direction].feed(
            bytes, [&](Bytes start) { return measure(direction, start, context); },
            [&](Bytes pdu) { parse(direction, pdu, context); });
        is_lost_[direction] = !is_valid && !has_had_gap_[direction];
        return {};
    }

    bool is_between_messages(Direction direction) const noexcept final {
        return !is_lost_[direction] && framers_[direction].is_between_pdus();
    }

    bool is_within_pdu(Direction direction) const noexcept final {
        return !has_had_gap_[direction] && !framers_[direction].is_between_pdus();
    }

    void gap(Direction direction, std::int64_t count, AppContext& context) final {
        is_lost_[direction] = false;
        has_had_gap_[direction] = true;
        if (const Bytes start = framers_[direction].gap(count); !start.empty())
            parse(direction, start, context);
    }

private:
    virtual Extent measure(Direction direction, Bytes start, AppContext& context) = 0;

    // After a gap or a close, `pdu` is cut short, perhaps within its header.
    virtual void parse(Direction direction, Bytes pdu, AppContext& context) = 0;

    EachWay<Framer> framers_;
    EachWay<bool> is_lost_{};
    EachWay<bool> has_had_gap_{};
};

// Adds a section for a PDU, and returns its fields to be filled in.
inline Fields& show_pdu(Direction direction, Bytes pdu, AppContext& context) {
    ByteStore store(context.pool);
    Fields& fields = new_fields(store);
    context.sections.push_back({.stage = Stage::head,
                                .direction = direction,
                                .raw_rules = RawRules::anchored,
                                .starts = true,
                                .data = View::whole(pdu),
                                .fields = &fields});
    return fields;
}

}  // namespace fyke
