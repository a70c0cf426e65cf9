// Small structures that many tests share.
#pragma once

#include <vector>

#include "eventhb/model/structure.hpp"

namespace support {

/// The paper's two masses between three springs, without element or load.
inline eventhb::Structure two_masses(double damping) {
  const Eigen::MatrixXd identity = Eigen::MatrixXd::Identity(2, 2);
  return {identity, Eigen::MatrixXd(damping * identity), Eigen::MatrixXd{{2, -1}, {-1, 2}}};
}

inline eventhb::Structure oscillator(double mass, double damping, double stiffness) {
  const auto matrix = [](double value) { return Eigen::MatrixXd(Eigen::MatrixXd::Constant(1, 1, value)); };
  return {matrix(mass), matrix(damping), matrix(stiffness)};
}

/// Unit springs between neighbours, and from the first DOF to the ground unless it is free.
inline Eigen::MatrixXd chain_stiffness(int size, bool is_free = false) {
  Eigen::MatrixXd stiffness = Eigen::MatrixXd::Zero(size, size);
  stiffness(0, 0) = is_free ? 0 : 1;
  for (int i = 1; i < size; ++i) {
    stiffness(i, i) += 1;
    stiffness(i - 1, i - 1) += 1;
    stiffness(i, i - 1) = stiffness(i - 1, i) = -1;
  }
  return stiffness;
}

}  // namespace support
