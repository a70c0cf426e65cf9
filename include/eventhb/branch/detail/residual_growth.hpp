// Checks a solution on a growing basis against the equations of all DOFs, and adds what it lacks. A wheel has such a
// basis for each diameter that its harmonics move in.
#pragma once

#include <map>
#include <memory>
#include <optional>
#include <vector>

#include "eventhb/balance/detail/balance.hpp"
#include "eventhb/branch/detail/coefficients.hpp"
#include "eventhb/model/detail/growing_basis.hpp"
#include "eventhb/model/detail/wave_reduction.hpp"

namespace eventhb::detail {

/// The stiffness of each element's inputs where they are closed and stuck, as far as the tables tell it.
inline Eigen::VectorXd closed_springs(const Description& model, const Eigen::VectorXd& scalars) {
  std::vector<double> springs;
  for (const Attachment& element : model.elements) {
    for (int i = 0; i < std::ssize(element.inputs); ++i) {
      const int own = i < element.table->outputs() ? contact_spring(*element.table, i).stiffness : -1;
      springs.push_back(own < 0 ? 0 : value_of(model.parameters[element.first_parameter + own].formula, scalars));
    }
  }
  return vector_of(springs);
}

/// The slope of each force by its own input at the system's rest: under more load (0), or in a small vibration (1).
inline Eigen::VectorXd springs_at_rest(const std::shared_ptr<const System>& system, int harmonic) {
  Balance balance(system, {harmonic});
  const Evaluation& rest = balance.at(balance.point_at_rest());
  Eigen::VectorXd springs = zeros(system->inputs.cols());
  for (std::size_t e = 0; e < system->elements.size() && rest.status(); ++e) {
    const System::Slot& slot = system->elements[e];
    for (Index i = 0, m = balance.harmonics().size(); i < std::min(slot.inputs, slot.outputs); ++i) {
      const double slope = rest.elements().jacobian(e)(i * m, i * m);
      springs[slot.first_input + i] = std::isfinite(slope) ? std::max(slope, 0.0) : 0;
    }
  }
  return springs;
}

class ResidualGrowth {
 public:
  /// A basis that the model has is kept. `frequency` is the highest of a load or of the motion's fundamental.
  ResidualGrowth(Description model, Eigen::VectorXd scalars, Eigen::VectorXd springs, double frequency,
                 std::vector<Direction> watched)
      : model_(std::move(model)),
        scalars_(std::move(scalars)),
        springs_(std::move(springs)),
        frequency_(frequency),
        loads_(applied_loads(model_)),
        watched_(std::move(watched)) {
    for (const Aerodynamics& term : model_.aerodynamics)
      watched_.insert(watched_.end(), term.directions.begin(), term.directions.end());
  }

  /// In the present coordinates.
  const Description& model() const { return model_; }

  /// Factorises, and starts a basis, wherever the harmonics up to this need one.
  Status provide(int order) {
    for (const int diameter : model_.is_cyclic() ? needed_diameters(model_, order) : std::vector{0}) {
      if (parts_.contains(diameter)) continue;
      if (Status status = start(diameter); !status) return {status.outcome, "the reduction failed: " + status.reason};
    }
    return {};
  }

  /// Factorises anew with other springs. The bases keep their vectors.
  void change_springs(Eigen::VectorXd springs) {
    if (are_own(springs)) return;
    springs_ = std::move(springs);
    parts_.clear();
  }

  /// Starts afresh about a system's state of rest. Of the vectors that led there, only that position is needed.
  Status restart_at_rest(const std::shared_ptr<const System>& system) {
    change_springs(springs_at_rest(system, 1));
    if (parts_.empty() || parts_[0]->first_size == 0) {
      parts_.clear();
      model_ = unreduced(std::move(model_));
    }
    if (Status status = provide(0); !status) return status;
    Part& part = *parts_[0];
    const Eigen::MatrixXd position = dofs_of(*system, system->rest);
    part.basis.truncate(part.first_size);
    part.basis.add(vector_from(part.basis.linear().dofs,
                               [&](Index i) { return position(part.tie ? part.tie->dof_of(i) : i, 0); }));
    take_modes(part);
    return {};
  }

  /// The estimated error that the basis leaves in a motion: of the vibration relative to its size, and of the mean
  /// relative to both. The forces are those of the elements. The system must be in the present coordinates.
  double error_of(const SolutionData& data, ConstView forces) {
    const Sizes sizes = sizes_of(data, forces);
    double largest = 0;
    for (auto& [diameter, part] : parts_) {
      std::vector<int> own;
      for (const int n : data.harmonics.list()) {
        if (std::abs(diameter_of(model_, n)) == diameter && sizes.of(n) > 0) own.push_back(n);
      }
      if (!own.empty()) largest = std::max(largest, part->basis.measure(residuals(*part, data, forces, own, sizes)));
    }
    return amplification_ * largest;
  }

  /// Adds what the last motion lacked, down to a share of this error. Returns whether the coordinates have changed.
  bool grow(double allowed) {
    constexpr double reserve = 0.3;  // So that the next points pass too.
    bool has_grown = false;
    for (auto& [diameter, part] : parts_) {
      if (!part->basis.grow(reserve * allowed / amplification_)) continue;
      take_modes(*part);
      has_grown = true;
    }
    return has_grown;
  }

 private:
  /// A structure, or one wave of a wheel. Directions are on its independent DOFs.
  struct Part {
    std::optional<CutTie> tie;
    GrowingBasis basis;
    std::vector<Direction> outputs{}, loads{};
    std::vector<SharedMatrix> transposes{};  // Of the matrices, for the quicker product.
    Eigen::VectorXd squares{};               // The stiffness of each coordinate.
    Index first_size = 0;                    // Of the modes and responses that it began with, if it did.
  };

  /// Roots of energies.
  struct Sizes {
    double vibration, mean;
    double of(int harmonic) const { return harmonic > 0 ? vibration : mean; }
  };

  static Direction restricted(const std::optional<CutTie>& tie, const Direction& direction) {
    return tie ? tie->restricted(direction) : direction;
  }

  bool are_own(const Eigen::VectorXd& springs) const {
    constexpr double alike = 1e-3;
    return norm(difference(springs, springs_)) <= alike * norm(springs_);
  }

  const Subspace* subspace_of(int diameter) const {
    if (!model_.is_cyclic()) return model_.subspace.get();
    return has_diameter(model_, diameter) ? model_.waves[diameter]->subspace.get() : nullptr;
  }

  Status start(int diameter) {
    constexpr double modes_reach = 2;  // Times the frequency.
    constexpr double rounding = 1e-14;
    std::optional<CutTie> tie;
    if (model_.is_cyclic()) tie.emplace(*model_.symmetry, model_.dofs, diameter);
    if (tie && tie->size() == 0) return {Outcome::singular, "a nodal diameter has no DOF"};
    std::vector<Spring> springs;
    for (const Attachment& element : model_.elements) {
      for (const Direction& input : element.inputs)
        springs.push_back({restricted(tie, input), springs_[std::ssize(springs)]});
    }
    const Factorization factorization =
        model_.reduction_options ? model_.reduction_options->factorization : Factorization(sparse_cholesky);
    auto part = std::make_unique<Part>(Part{tie,
                                            {tie ? wave_model(model_, *tie) : unreduced(model_),
                                             term_factors(model_, scalars_), springs, frequency_, factorization}});
    if (!part->basis.status()) return part->basis.status();
    for (const Attachment& element : model_.elements) {
      for (const Direction& output : element.outputs) part->outputs.push_back(restricted(tie, output));
    }
    for (const SharedMatrix& matrix : part->basis.linear().matrices)
      part->transposes.push_back(asymmetry(*matrix) < rounding ? matrix : share(sparse_transposed(*matrix)));
    for (const Load& load : loads_) part->loads.push_back(restricted(tie, load.direction));
    if (diameter == 0) amplification_ = amplification(springs, part->basis.stiffness());

    if (const Subspace* known = subspace_of(diameter)) {
      part->basis.add(known->basis);
      part->squares = part->basis.stiffnesses_of(known->basis);
    } else {
      part->basis.add_modes(modes_reach * frequency_);
      part->basis.add_responses(first_loads(*part, diameter));
      part->first_size = part->basis.size();
      take_modes(*part);
    }
    parts_[diameter] = std::move(part);
    return {};
  }

  /// The error of the motion over the singular value. Where a contact slips or opens, A holds it by a spring that is
  /// not there, which hides the more the stiffer that is beside the structure's own stiffness at its DOFs.
  static double amplification(const std::vector<Spring>& springs, const Sparse& stiffness) {
    constexpr double for_soft_springs = 3, soft_ratio = 0.2;
    double total = 0, count = 0;
    for (const auto& [direction, spring] : springs) {
      double flexibility = 0;
      for (const auto& [dof, weight] : direction.entries()) {
        if (const double own = stiffness.coeff(dof, dof); own > 0) flexibility += weight * weight / own;
      }
      total += spring * flexibility;
      count += spring > 0;
    }
    return for_soft_springs * std::sqrt(std::max(1.0, total / std::max(count, 1.0) / soft_ratio));
  }

  /// The loads of each harmonic together, and the watched directions.
  Eigen::MatrixXd first_loads(const Part& part, int diameter) const {
    std::map<int, Index> places;
    for (const Load& load : loads_) {
      if (std::abs(diameter_of(model_, load.harmonic)) == diameter)
        places.try_emplace(load.harmonic, std::ssize(places));
    }
    const int parts = part.basis.linear().parts;
    Eigen::MatrixXd columns = zeros(2 * part.basis.linear().dofs / parts, std::ssize(places) + std::ssize(watched_));
    for (const auto& [harmonic, place] : places) add_loads(part, harmonic, scalars_, 1, View(columns).col(place));
    for (Index k = 0; k < std::ssize(watched_); ++k)
      add_along(1, restricted(part.tie, watched_[k]), parts, View(columns).col(std::ssize(places) + k));
    return parts == 2 ? columns : parts_apart(columns);
  }

  /// Adds a multiple of a direction to a complex column.
  static void add_along(Complex factor, const Direction& direction, int parts, View to) {
    for (const auto& [dof, weight] : direction.entries()) {
      const Complex value = weight * (dof % parts == 1 ? Complex(-factor.imag(), factor.real()) : factor);
      add_pair(value, &to[2 * (dof / parts)], 1);
    }
  }

  /// A backward wave is the conjugate of a forward one.
  Complex oriented(Complex value, int harmonic) const {
    return diameter_of(model_, harmonic) < 0 ? std::conj(value) : value;
  }

  void add_loads(const Part& part, int harmonic, const Eigen::VectorXd& scalars, double factor, View to) const {
    for (std::size_t k = 0; k < loads_.size(); ++k) {
      if (loads_[k].harmonic != harmonic) continue;
      const Complex pair(value_of(loads_[k].cosine, scalars), harmonic > 0 ? value_of(loads_[k].sine, scalars) : 0);
      add_along(factor * oriented(pair, harmonic), part.loads[k], part.basis.linear().parts, to);
    }
  }

  void take_modes(Part& part) {
    Description own = part.basis.in_modes();
    part.squares = part.basis.stiffnesses_of(own.subspace->basis);
    if (!part.tie) {
      model_.subspace = own.subspace;
      model_.projected = std::move(own.projected);
      return;
    }
    set_wave(model_, {*part.tie, own.subspace, std::move(own.projected)});
    Subspace common = GrowingBasis::growing_subspace(model_);
    common.factors = {term_factors(model_, scalars_)};
    common.reduced_up_to = frequency_;
    model_.subspace = std::make_shared<const Subspace>(std::move(common));
  }

  /// The structure's strain and kinetic energy; for the mean, also that of the elements' springs.
  Sizes sizes_of(const SolutionData& data, ConstView forces) const {
    constexpr double rounding = 1e-20;  // Of the mean's energy, which leaks into the other harmonics.
    const System& system = *data.system;
    const Index m = data.harmonics.size();
    double vibration = 0, mean = 0;
    for (const int n : data.harmonics.list()) {
      const auto part = parts_.find(std::abs(diameter_of(model_, n)));
      if (part == parts_.end()) continue;
      const Eigen::VectorXd& squares = part->second->squares;
      for (Index i = 0, first = data.harmonics.find(n); i < squares.size(); ++i) {
        const double square = std::norm(read_pair(&data.point[i * m + first], n));
        (n > 0 ? vibration : mean) += square * (n > 0 ? (squares[i] + std::pow(omega_of(data), 2)) / 2 : squares[i]);
      }
    }
    for (const System::Slot& slot : system.elements) {
      for (Index i = 0; i < std::min(slot.inputs, slot.outputs) && data.harmonics.has_mean(); ++i) {
        const double spring = springs_[slot.first_input + i];
        if (spring > 0) mean += std::pow(forces[(slot.first_output + i) * m], 2) / spring;
      }
    }
    return {vibration > rounding * mean ? std::sqrt(vibration) : 0, std::sqrt(vibration + mean)};
  }

  /// The factor of a term in a harmonic, as it acts on pairs.
  static Complex weight_of(Role role, int harmonic, const SolutionData& data) {
    const double omega = omega_of(data), zeta = data.point[motion_size(data) + zeta_scalar];
    const Complex rate =
        harmonic * omega * (data.form == Form::complex ? Complex(-zeta, -std::sqrt(1 - zeta * zeta)) : Complex(0, -1));
    if (role == Role::mass) return rate * (data.form == Form::periodic ? rate - 2 * zeta * omega : rate);
    if (role == Role::damping) return rate;
    return role == Role::stiffness ? 1 : Complex(0, harmonic > 0 ? -1 : 0);
  }

  /// Of these harmonics, each over its size.
  Eigen::MatrixXd residuals(const Part& part, const SolutionData& data, ConstView forces,
                            const std::vector<int>& harmonics, const Sizes& sizes) const {
    const Description& linear = part.basis.linear();
    const Eigen::MatrixXd& basis = subspace_of(part.tie ? part.tie->diameter() : 0)->basis;
    const Eigen::VectorXd scalars = scalars_of(data), factors = term_factors(model_, scalars);
    const Index m = data.harmonics.size(), count = std::ssize(harmonics);
    const auto stored = [&](const Eigen::MatrixXd& columns) {
      return linear.parts == 2 ? columns : parts_apart(columns);
    };

    Eigen::MatrixXd pushes = zeros(2 * linear.dofs / linear.parts, count);
    for (Index k = 0; k < count; ++k) {
      const int n = harmonics[k];
      const Index first = data.harmonics.find(n);
      for (Index j = 0; j < std::ssize(part.outputs); ++j) {
        add_along(oriented(read_pair(&forces[j * m + first], n), n) / sizes.of(n), part.outputs[j], linear.parts,
                  View(pushes).col(k));
      }
      add_loads(part, n, scalars, -1 / sizes.of(n), View(pushes).col(k));
    }
    Eigen::MatrixXd total = stored(pushes);
    for (int matrix = 0; matrix < std::ssize(linear.matrices); ++matrix) {
      if (linear.matrices[matrix]->nonZeros() == 0) continue;
      Eigen::MatrixXd weighted = zeros(2 * basis.cols(), count);
      for (Index k = 0; k < count; ++k) {
        const int n = harmonics[k];
        Complex weight = 0;
        for (Index t = 0; t < factors.size(); ++t) {
          if (model_.terms[t].matrix == matrix) weight += factors[t] * weight_of(model_.terms[t].role, n, data);
        }
        for (Index i = 0, first = data.harmonics.find(n); i < basis.cols(); ++i) {
          const Complex pair = weight * read_pair(&data.point[i * m + first], n) / sizes.of(n);
          write_pair(oriented(pair, n), &weighted(2 * i, k), 1);
        }
      }
      add_multiple(
          1, sparse_transposed_product(*part.transposes[matrix], combinations(basis, stored(weighted), linear.parts)),
          total);
    }
    return total;
  }

  Description model_;
  Eigen::VectorXd scalars_, springs_;
  double frequency_, amplification_ = 1;
  std::vector<Load> loads_;
  std::vector<Direction> watched_;
  std::map<int, std::unique_ptr<Part>> parts_;  // By diameter.
};

}  // namespace eventhb::detail
