// The rate λ in a motion Σ X_n exp(nλt), and the part that the damping ratio ζ plays.
#pragma once

namespace eventhb::detail {

enum class Form {
  forced,    ///< λ = iω. The damping ratio ζ has no effect.
  periodic,  ///< λ = iω, and -2ζω M x' is added.
  complex,   ///< λ = ω (-ζ + i sqrt(1 - ζ²)).
};

}  // namespace eventhb::detail
