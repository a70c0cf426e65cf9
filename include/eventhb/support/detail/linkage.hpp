// A header declares, and its twin in `impl/` defines. By default the header includes its twin and the definitions are
// inline. With EVENTHB_COMPILED it does not, and the twins are compiled once into a library.
// Every public header that computes includes this one, which also guards against flags that would break it silently.
#pragma once

#include <Eigen/Dense>  // More than the library needs: programs rely on getting the decompositions with it.

#if defined(__FAST_MATH__) || (defined(__FINITE_MATH_ONLY__) && __FINITE_MATH_ONLY__)
#warning "eventhb: -ffast-math and -ffinite-math-only remove its checks for NaN and infinity. Add -fno-fast-math."
#endif

#ifndef EVENTHB_INLINE
#ifdef EVENTHB_COMPILED
#define EVENTHB_INLINE
#else
#define EVENTHB_INLINE inline
#endif
#endif

namespace eventhb::detail {

/// How Eigen aligns and allocates in this file. Matrices cannot pass between files that differ in this.
template <int heap, int assumed, int fixed_size, bool plain_malloc>
struct EigenAlignment {};
using OwnEigenAlignment = EigenAlignment<EIGEN_DEFAULT_ALIGN_BYTES, EIGEN_MAX_ALIGN_BYTES, EIGEN_MAX_STATIC_ALIGN_BYTES,
                                         EIGEN_MALLOC_ALREADY_ALIGNED != 0>;

/// The compiled definitions hold only the overload for their own alignment. The name is the linker's error message.
bool eigen_alignment_differs_so_compile_eventhb_with_the_same_march_sanitizer_and_eigen_flags(OwnEigenAlignment);

#ifdef EVENTHB_COMPILED
// Each file calls it at start-up, since neither --gc-sections nor link-time optimisation may drop an initialiser.
[[maybe_unused]] static const bool is_alignment_checked =
    eigen_alignment_differs_so_compile_eventhb_with_the_same_march_sanitizer_and_eigen_flags({});
#endif

}  // namespace eventhb::detail
