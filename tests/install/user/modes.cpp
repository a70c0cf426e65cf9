// Natural modes need Spectra, so they are no part of the compiled definitions.
#include <cmath>
#include <eventhb/model/natural_modes.hpp>

int main() {
  Eigen::SparseMatrix<double> mass(1, 1), stiffness(1, 1);
  mass.insert(0, 0) = 1;
  stiffness.insert(0, 0) = 4;
  const eventhb::NaturalModes modes = eventhb::natural_modes(mass, stiffness);
  return modes.status && std::abs(modes.frequencies[0] - 2) < 1e-12 ? 0 : 1;
}
