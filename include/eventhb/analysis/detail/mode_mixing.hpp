// What tells, among many multipliers, which two can lift each other out of the circle when they meet.
//
// Without a parametric coupling, a Floquet mode keeps its shape throughout the period. A coupling c at the distance d
// mixes two modes by the angle c / d. So the flow over a part of the period, written in the eigenvectors of the whole,
// has that angle off its diagonal.
#pragma once

#include <Eigen/Eigenvalues>
#include <algorithm>
#include <cmath>
#include <vector>

#include "eventhb/model/detail/ritz_basis.hpp"
#include "eventhb/support/detail/lu.hpp"

namespace eventhb::detail {

/// A resonance that lifts a smaller multiplier to the circle is wider than any step.
inline constexpr double far_inside = 0.2;

/// For the multipliers near the circle, by their ranks. Empty if it is not known.
struct ModeMixing {
  Eigen::VectorXd frequencies{};  ///< At which the modes swing, in rad/s; negative for the conjugates.
  Eigen::MatrixXd angles{};

  bool is_known() const { return frequencies.size() > 0; }
};

/// The eigenvectors of a map's larger eigenvalues. A complex one is two columns: its real and its imaginary part.
struct LeadingVectors {
  explicit LeadingVectors(const Eigen::MatrixXd& map) {
    constexpr double margin = 0.75;  // So that rounding leaves out none that counts as near.
    const Eigen::EigenSolver<Eigen::MatrixXd> solver(map);
    if (solver.info() != Eigen::Success) return;
    std::vector<Index> chosen;
    for (Index k = 0; k < map.rows(); ++k) {
      if (!(std::abs(solver.eigenvalues()[k]) > margin * far_inside)) continue;
      chosen.push_back(k);
      values.push_back(solver.eigenvalues()[k]);
    }
    columns = chosen_columns(solver.pseudoEigenvectors(), chosen);
    scale_columns(columns, vector_from(columns.cols(), [&](Index k) {
                    return 1 / norm(ConstView(columns).columns(first(k), sense(k) == 0 ? 1 : 2));
                  }));
  }

  /// An entry of a matrix in the eigenvectors themselves, from that in the columns.
  Complex entry(ConstView matrix, Index i, Index j) const {
    const auto in_row = [&](Index row) {
      return Complex(matrix(row, first(j)), sense(j) == 0 ? 0 : sense(j) * matrix(row, first(j) + 1));
    };
    return sense(i) == 0 ? in_row(i) : (in_row(first(i)) - Complex(0, sense(i)) * in_row(first(i) + 1)) / 2.0;
  }

  std::vector<Complex> values;
  Eigen::MatrixXd columns;

 private:
  double sense(Index k) const { return values[k].imag() == 0 ? 0 : std::copysign(1.0, values[k].imag()); }
  Index first(Index k) const { return sense(k) < 0 ? k - 1 : k; }
};

/// The mixing by the eigenvalues of the map, before the multipliers are sorted out of those.
class MixingAnalysis {
 public:
  /// `excursion` has the states' rows of the flow over parts of the period, and `rates` those of the generator in time.
  MixingAnalysis(const Eigen::MatrixXd& map, ConstView excursion, ConstView rates) : right_(map) {
    const LeadingVectors left(transposed(map));
    if (left.values.size() != right_.values.size() || left.values.empty()) return;
    const Eigen::MatrixXd duals =
        product(inverse_of(transposed_product(left.columns, right_.columns)), transposed(left.columns));
    const ConstView of_states = ConstView(duals).columns(0, rates.rows());
    mixing_ = product(of_states, product(excursion, right_.columns));
    rates_ = product(of_states, product(rates, ConstView(right_.columns).head(rates.rows())));
  }

  /// For multipliers by falling modulus. Those of modes that a reduction has dropped mix with none.
  ModeMixing of(const Eigen::VectorXcd& multipliers) const {
    constexpr double same = 1e-3;
    if (mixing_.size() == 0 || !all_finite(mixing_) || !all_finite(rates_)) return {};
    std::vector<Index> places;
    std::vector<Complex> left = right_.values;
    for (Index rank = 0; rank < multipliers.size() && std::abs(multipliers[rank]) > far_inside; ++rank) {
      const auto distance = [&](Complex mu) { return std::abs(mu - multipliers[rank]); };
      const auto nearest = std::ranges::min_element(left, {}, distance);
      places.push_back(distance(*nearest) < same * std::abs(multipliers[rank]) ? nearest - left.begin() : -1);
      if (places.back() >= 0) *nearest = 0;
    }
    const Index count = std::ssize(places);
    const auto frequency = [&](Index i) {
      return places[i] < 0 ? 0 : right_.entry(rates_, places[i], places[i]).imag();
    };
    const auto angle = [&](Index i, Index j) {
      if (places[i] < 0 || places[j] < 0) return 0.0;
      return std::sqrt(
          std::abs(right_.entry(mixing_, places[i], places[j]) * right_.entry(mixing_, places[j], places[i])));
    };
    return {vector_from(count, frequency), matrix_from(count, count, angle)};
  }

 private:
  LeadingVectors right_;
  Eigen::MatrixXd mixing_, rates_;
};

}  // namespace eventhb::detail
