#include "engine/match/pcre.h"

#define PCRE2_CODE_UNIT_WIDTH 8
#include <pcre2.h>

#include <array>

namespace fyke {
namespace {

constexpr std::size_t jit_stack_start = 32 << 10;
constexpr std::size_t jit_stack_most = 1 << 20;

template <auto release>
struct Release {
    void operator()(auto* object) const { release(object); }
};

template <typename Object, auto release>
using Owned = std::unique_ptr<Object, Release<release>>;

std::uint32_t compile_options(const RegexFlags& flags) {
    return PCRE2_NEVER_UTF | (flags.caseless ? PCRE2_CASELESS : 0) |
           (flags.dot_all ? PCRE2_DOTALL : 0) | (flags.multiline ? PCRE2_MULTILINE : 0) |
           (flags.extended ? PCRE2_EXTENDED : 0) | (flags.anchored ? PCRE2_ANCHORED : 0) |
           (flags.dollar_end_only ? PCRE2_DOLLAR_ENDONLY : 0) |
           (flags.ungreedy ? PCRE2_UNGREEDY : 0);
}

}  // namespace

struct PcreScratch::Parts {
    Owned<pcre2_match_data, pcre2_match_data_free> data{pcre2_match_data_create(1, nullptr)};
    Owned<pcre2_match_context, pcre2_match_context_free> context{
        pcre2_match_context_create(nullptr)};
    Owned<pcre2_jit_stack, pcre2_jit_stack_free> stack{
        pcre2_jit_stack_create(jit_stack_start, jit_stack_most, nullptr)};
};

struct Pcre::Code {
    Owned<pcre2_code, pcre2_code_free> code;
};

PcreScratch::PcreScratch(std::size_t match_limit) : parts_(std::make_shared<Parts>()) {
    pcre2_set_match_limit(parts_->context.get(), static_cast<std::uint32_t>(match_limit));
    pcre2_jit_stack_assign(parts_->context.get(), nullptr, parts_->stack.get());
}

Result<Pcre, PcreError> Pcre::compile(const Pattern& regex) {
    int error = 0;
    PCRE2_SIZE offset = 0;
    auto compiled = std::make_shared<Code>();
    compiled->code.reset(pcre2_compile(as_bytes(regex.text).data(), regex.text.size(),
                                       compile_options(regex.flags), &error, &offset, nullptr));
    if (!compiled->code) {
        std::array<PCRE2_UCHAR, 256> message{};
        pcre2_get_error_message(error, message.data(), message.size());
        return fail(PcreError{offset, reinterpret_cast<const char*>(message.data())});
    }
    // Where executable memory is forbidden this fails, and PCRE2 interprets instead.
    pcre2_jit_compile(compiled->code.get(), PCRE2_JIT_COMPLETE);
    Pcre pcre;
    pcre.code_ = std::move(compiled);
    return pcre;
}

PcreAnswer Pcre::search(const PcreSubject& subject, PcreScratch& scratch) const noexcept {
    const PcreScratch::Parts& parts = *scratch.parts_;
    const std::uint32_t options =
        (subject.has_start ? 0 : PCRE2_NOTBOL) | (subject.has_end ? 0 : PCRE2_NOTEOL);
    const int result = pcre2_match(code_->code.get(), subject.bytes.data(), subject.bytes.size(),
                                   subject.from, options, parts.data.get(), parts.context.get());
    if (result == PCRE2_ERROR_NOMATCH) return {};
    if (result < 0) return {.kind = PcreAnswer::Kind::out_of_budget};
    return {PcreAnswer::Kind::match, pcre2_get_ovector_pointer(parts.data.get())[1]};
}

}  // namespace fyke
