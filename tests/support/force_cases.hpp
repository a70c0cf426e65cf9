// The cells of reference/element_forces.csv.
#pragma once

#include <iterator>
#include <sstream>

#include "../../examples/support/laws.hpp"

namespace support {

inline Eigen::VectorXd numbers(const std::string& cell) {
  std::istringstream words(cell);
  const std::vector<double> values{std::istream_iterator<double>(words), {}};
  return Eigen::Map<const Eigen::VectorXd>(values.data(), std::ssize(values));
}

}  // namespace support
