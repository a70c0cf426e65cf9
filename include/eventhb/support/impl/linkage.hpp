// Only the compiled definitions include this.
#pragma once

#include "eventhb/support/detail/linkage.hpp"

bool eventhb::detail::eigen_alignment_differs_so_compile_eventhb_with_the_same_march_sanitizer_and_eigen_flags(
    OwnEigenAlignment /*alignment*/) {
  return true;
}
