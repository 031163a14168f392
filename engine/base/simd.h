// The vector instructions that the inner loops may use. A test can ask for less than the best.
#pragma once

namespace fyke {

// A processor that can run one can run those before it.
enum class Simd { portable, avx2, avx512 };

#define FYKE_AVX512 gnu::target("avx512bw,avx512vbmi,avx512vbmi2,bmi,bmi2")

inline Simd best_simd() noexcept {
#if defined(__x86_64__)
    if (!__builtin_cpu_supports("avx2") || !__builtin_cpu_supports("bmi2")) return Simd::portable;
    const bool has_avx512 = __builtin_cpu_supports("avx512bw") &&
                            __builtin_cpu_supports("avx512vbmi") &&
                            __builtin_cpu_supports("avx512vbmi2");
    return has_avx512 ? Simd::avx512 : Simd::avx2;
#else
    return Simd::portable;
#endif
}

}  // namespace fyke
