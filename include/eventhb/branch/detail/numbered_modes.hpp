// Numbers the modes of a structure, whatever its basis holds. A reduction skips the modes that nothing excites, so the
// lowest are found from the sparse matrices. The static response to a mode's inertia M φ is nearly that mode, so a
// basis that serves such directions holds them.
//
// Where M and K alone decide, those are the modes, and the system's own are matched with them by shape. Otherwise the
// basis is given a margin of further ones, and the system's modes count.
#pragma once

#include <algorithm>
#include <cmath>
#include <vector>

#include "eventhb/branch/detail/linear_modes.hpp"
#include "eventhb/branch/detail/preparation.hpp"
#include "eventhb/branch/detail/tangent_pair.hpp"
#include "eventhb/model/detail/ritz_modes.hpp"

namespace eventhb::detail {

/// M times motions of the DOFs; on a wheel, with the mass of a sector by itself.
inline Eigen::MatrixXd momenta_on_dofs(const System& system, ConstView motions) {
  Eigen::MatrixXd momenta = zeros(motions.rows(), motions.cols());
  for (const MatrixTerm& term : system.model.terms) {
    const SharedMatrix& matrix = system.model.matrices[term.matrix];
    if (term.role != Role::mass || !matrix || matrix->rows() != motions.rows()) continue;
    add_multiple(value_of(term.factor, system.scalars), sparse_product(*matrix, motions), momenta);
  }
  return momenta;
}

struct WantedModes {
  int number = 1;
  double near = 0;       ///< Takes the number's place unless it is 0.
  bool is_list = false;  ///< Those below are wanted too.
};

class NumberedModes {
 public:
  /// `watched` are the analysis' own directions.
  NumberedModes(const Description& model, std::vector<Direction> watched, const WantedModes& wanted)
      : wanted_(wanted),
        watched_(std::move(watched)),
        is_given_basis_(model.subspace && model.subspace->holds_everywhere) {}

  /// Does nothing if the system's modes are all that there are, or all that the user has given.
  Status find(const std::shared_ptr<const System>& system, const LinearModes& own) {
    frequencies_.clear();
    shapes_.clear();
    are_found_ = !is_given_basis_ && lacks_motions(system->model);
    if (!are_found_) return {};
    // Elements that soften may leave some modes unstable, and no factor.
    return search(system, own, true) ? Status{} : search(system, own, false);
  }

  bool are_found() const { return are_found_; }

  /// Makes the next preparation hold the wanted modes. False if this one does.
  bool ask_for_modes(const LinearModes& own, Description& model, PreparationOptions& needs) {
    if (!are_found_ || frequencies_.empty()) return false;
    const std::size_t last = are_exact_ ? std::min(last_wanted(), frequencies_.size() - 1) : frequencies_.size() - 1;
    const std::size_t first = are_exact_ && !wanted_.is_list ? last : 0;
    const bool was_asked = std::exchange(has_asked_, true);
    // A system that was made for this analysis is made anew anyway, for the modes' frequencies.
    bool are_held = was_asked || (model.subspace && are_exact_);
    for (std::size_t k = first; k <= last && are_held && are_exact_; ++k) are_held = match(own, k).overlap >= held;
    if (model.subspace && !are_held) {
      watched_.insert(watched_.end(), model.subspace->directions.begin(), model.subspace->directions.end());
      model = unreduced(std::move(model));
    }
    needs.watched = watched_;
    for (std::size_t k = first; k <= last; ++k) {
      const Eigen::MatrixXd momenta = momenta_on_dofs(own.system(), shapes_[k]);
      for (const Index part : {0, 1}) {
        const ConstView direction = ConstView(momenta).col(part);
        if (!is_zero(direction)) needs.watched.push_back(along(vector_of(direction)));
      }
    }
    return !are_held;
  }

  /// Ascending, from mode 1 to at least the wanted one if there is such. `is_lacking`: the system is yet to hold it.
  const std::vector<double>& frequencies(const LinearModes& own, bool is_lacking = false) const {
    return are_found_ && (are_exact_ || is_lacking) ? frequencies_ : own.frequencies();
  }

  /// Fails if no mode of the system resembles this one.
  Status judge(const LinearModes& own, std::size_t index) const {
    constexpr double recognisable = 0.25;  // Close frequencies may share their shapes.
    if (!are_found_ || !are_exact_ || match(own, index).overlap >= recognisable) return {};
    return {Outcome::not_converged, message("the reduced model lacks the mode at ", frequencies_[index])};
  }

  LinearMode in_system(const LinearModes& own, std::size_t index) const {
    return own.mode(are_found_ && are_exact_ ? match(own, index).index : index);
  }

  LinearMode on_dofs(const LinearModes& own, std::size_t index) const {
    const LinearMode mode = in_system(own, index);
    if (are_found_ && are_exact_) return {frequencies_[index], mode.zeta, shapes_[index]};
    return {mode.omega, mode.zeta, shape_on_dofs(own.system(), mode.shape)};
  }

 private:
  static constexpr double held = 0.99;            // The share of a mode's mass that the system's modes must have.
  static constexpr double same_frequency = 1e-6;  // Copies of a repeated one differ by rounding.

  struct Match {
    std::size_t index = 0;
    double overlap = 0;  ///< With that mode and its copies.
  };

  static bool lacks_motions(const Description& model) {
    if (!model.subspace || !model.matrices[mass_matrix]) return false;
    if (!model.is_cyclic()) return model.coordinates() < model.dofs;
    const Wave& wave = *model.waves[wave_of(model, 1).diameter];
    return wave.size() < wave.tie.size();
  }

  std::size_t last_wanted() const {
    return wanted_.near > 0 ? nearest_frequency(frequencies_, wanted_.near) : wanted_.number - 1;
  }

  /// Nothing tells beforehand how many modes are rigid or lie below `near`, so the count grows. One factor serves all.
  Status search(const std::shared_ptr<const System>& system, const LinearModes& own, bool has_slopes) {
    constexpr Index margin = 4, most_modes = 1000;
    const TangentPair pair(system, has_slopes);
    are_exact_ = own.is_symmetric() && pair.omitted == 0;
    const auto& options = system->model.reduction_options;
    const Factorization factorization = reuse_factor(options ? options->factorization : sparse_cholesky);
    const auto with_margin = [&](Index below) { return (are_exact_ ? below + 1 : 2 * below + margin) + pair.omitted; };
    const auto below_near = [&](const std::vector<double>& list) {
      return std::lower_bound(list.begin(), list.end(), wanted_.near) - list.begin();
    };
    Index count =
        own.rigid_count() + with_margin(wanted_.near > 0 ? below_near(own.frequencies()) + 1 : wanted_.number);
    for (;;) {
      if (count > most_modes && pair.mass.rows() > pair.parts() * most_modes) {
        return {Outcome::limit_exceeded, message("the mode lies too high: more than ", most_modes, " would be needed")};
      }
      NaturalModes modes = find_natural_modes(pair.mass, pair.stiffness, {static_cast<int>(count), factorization},
                                              block_modes, pair.parts());
      if (!modes.status) return {modes.status.outcome, "the linear modes were not found: " + modes.status.reason};
      const Index found = modes.frequencies.size();
      const Index rigid = std::count(modes.frequencies.data(), modes.frequencies.data() + found, 0.0);
      frequencies_.assign(modes.frequencies.data() + rigid, modes.frequencies.data() + found);
      const Index needed = rigid + with_margin(wanted_.near > 0 ? below_near(frequencies_) : wanted_.number);
      // The copies of the wanted frequency must all be there.
      if (found == count &&
          (needed > found || frequencies_.back() <= (1 + same_frequency) * frequencies_[last_wanted()])) {
        count = wanted_.near > 0 || rigid == found ? 2 * count : std::max(needed, count + margin);
        continue;
      }
      const View shapes = View(modes.shapes).columns(rigid, found - rigid);
      order_copies(pair, system->model, shapes);
      for (Index k = 0; k < shapes.cols(); ++k) shapes_.push_back(pair.on_dofs(shapes.col(k)));
      return {};
    }
  }

  /// Any combination of modes with one frequency is a mode. The first becomes the one that the elements move most, so
  /// that a nonlinear mode of a symmetric structure stays in their plane.
  void order_copies(const TangentPair& pair, const Description& model, View shapes) const {
    const int parts = pair.parts();
    for (Index first = 0, end = 1; first < shapes.cols(); first = end++) {
      while (end < shapes.cols() && frequencies_[end] <= (1 + same_frequency) * frequencies_[first]) ++end;
      if (end == first + 1) continue;
      const View copies = shapes.columns(first, end - first);
      std::vector<Direction> inputs;
      for (const Attachment& element : model.elements) {
        for (const Direction& input : element.inputs) inputs.push_back(pair.restricted(input));
      }
      const Sparse columns = as_columns(inputs, shapes.rows(), nullptr);
      const Eigen::MatrixXd moved =
          real_form(transposed(sparse_transposed_product(columns, real_form(copies, parts))), parts);
      const SymmetricEigen order = hermitian_eigen(product(moved, transposed(moved)), parts);
      copy(combinations(copies, columns_of_form(order.vectors, parts), parts), copies);
    }
  }

  /// A basis only raises frequencies and skips modes, so the match is among the system's lowest.
  Match match(const LinearModes& own, std::size_t index) const {
    constexpr std::size_t margin = 8;
    const System& system = own.system();
    const std::vector<double>& frequencies = own.frequencies();
    const std::size_t count = std::min(frequencies.size(), index + 1 + margin);
    const Eigen::MatrixXd momenta = momenta_on_dofs(system, shapes_[index]);
    // The momenta as a load on the first harmonic, whose work on a mode is its overlap.
    Eigen::MatrixXd load = zeros(2 * system.size, 1);
    for (const Index part : {0, 1}) {
      const Eigen::MatrixXd column = system.column(along(vector_of(ConstView(momenta).col(part)))).of_harmonic(1);
      add_complex_multiple(part == 0 ? Complex(1) : Complex(0, 1), column.data(), system.size, load.data());
    }
    Match best;
    std::vector<double> overlaps;
    for (std::size_t k = 0; k < count; ++k) {
      const Eigen::MatrixXd work = inner_products(load, vector_of(transposed(own.mode(k).shape)), 2);
      overlaps.push_back(dot(work, work));
      if (overlaps[k] > overlaps[best.index]) best.index = k;
    }
    for (std::size_t k = 0; k < count; ++k) {
      if (std::abs(frequencies[k] / frequencies[best.index] - 1) <= same_frequency) best.overlap += overlaps[k];
    }
    return best;
  }

  WantedModes wanted_;
  std::vector<Direction> watched_;
  bool is_given_basis_, are_found_ = false, are_exact_ = false, has_asked_ = false;
  std::vector<double> frequencies_;
  std::vector<Eigen::MatrixXd> shapes_;  // On the DOFs, with unit mass.
};

}  // namespace eventhb::detail
