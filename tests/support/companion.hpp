// The paper's root search: the eigenvalues on the unit circle of the companion matrix in exp(iτ).
#pragma once

#include <Eigen/Eigenvalues>
#include <algorithm>
#include <complex>
#include <numbers>
#include <vector>

namespace support {

inline std::vector<double> companion_roots(const Eigen::VectorXd& x) {
  constexpr double two_pi = 2 * std::numbers::pi;
  const Eigen::Index order = x.size() / 2;
  const auto term = [&](Eigen::Index k) {
    const Eigen::Index n = std::abs(k);
    return n == 0 ? std::complex(x[0]) : std::complex(x[2 * n - 1], k > 0 ? -x[2 * n] : x[2 * n]) / 2.0;
  };
  Eigen::MatrixXcd companion = Eigen::MatrixXcd::Zero(2 * order, 2 * order);
  companion.diagonal(-1).setOnes();
  for (Eigen::Index k = 0; k < 2 * order; ++k) companion(k, 2 * order - 1) = -term(k - order) / term(order);
  Eigen::ComplexSchur<Eigen::MatrixXcd> schur(2 * order);
  schur.computeFromHessenberg(companion, companion, false);
  std::vector<double> phases;
  for (const std::complex<double> z : schur.matrixT().diagonal()) {
    if (std::abs(std::abs(z) - 1) < 1e-7) phases.push_back(std::fmod(std::arg(z) + two_pi, two_pi));
  }
  std::sort(phases.begin(), phases.end());
  return phases;
}

}  // namespace support
