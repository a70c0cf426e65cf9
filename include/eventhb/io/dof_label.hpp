#pragma once

#include <compare>

namespace eventhb {

/// A degree of freedom as a finite-element code names it.
struct DofLabel {
  int node = 0;       ///< negative for the internal nodes and modal coordinates of Abaqus
  int direction = 0;  ///< 1 to 3 along x, y, z and 4 to 6 about them; 0 for a scalar point of Nastran

  friend std::strong_ordering operator<=>(const DofLabel&, const DofLabel&) = default;
};

}  // namespace eventhb
