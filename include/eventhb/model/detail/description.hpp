// What a user has said about a model, as plain data. Large parts are shared, so a copy is cheap.
#pragma once

#include <Eigen/Core>
#include <Eigen/SparseCore>
#include <limits>
#include <memory>
#include <optional>
#include <string>
#include <string_view>
#include <vector>

#include "eventhb/model/detail/spare.hpp"
#include "eventhb/model/direction.hpp"
#include "eventhb/solve/status.hpp"
#include "eventhb/states/table.hpp"

namespace eventhb {

struct ReductionOptions;
struct CyclicSymmetry;

namespace detail {

struct Wave;

using Sparse = Eigen::SparseMatrix<double>;
using SharedMatrix = std::shared_ptr<const Sparse>;

/// What a matrix multiplies: x'', x', x, i x in the harmonics from 1 on, and x in the mean alone.
enum class Role { mass, damping, stiffness, structural_damping, ground };

/// The model's first three matrices.
inline constexpr int mass_matrix = 0, damping_matrix = 1, stiffness_matrix = 2;

struct MatrixTerm {
  Role role;
  int matrix;  ///< Terms may share one: Rayleigh damping refers to those of mass and stiffness.
  Expression factor;
};

/// direction (cosine cos nτ + sine sin nτ).
struct Load {
  Direction direction;
  int harmonic;
  Expression cosine, sine;
  bool is_inertial = false;  ///< The mass matrix is still to be applied to the direction.
};

struct Attachment {
  std::string name;
  std::shared_ptr<const Table> table;
  std::vector<Direction> inputs, outputs;
  int first_parameter;  ///< Those of its table follow each other in the model's list.
  /// Of a rigid law: for each input, the model's parameter that is its stiffness. That is 0 until a `System` chooses
  /// it, as a multiple of the model's `rigid_factor`.
  std::vector<int> rigid_stiffness{};
  int preload = -1;  ///< The load that balances its force at rest.
  std::vector<double> rigid_multiples{};
};

struct NamedParameter {
  std::string name;
  int element;  ///< -1 for the model's own.
  double value;
  double least;
  Expression formula;  ///< The parameter's own variable, unless it is tied to others.
  bool is_tied = false;
};

struct ModalDamping {
  std::vector<double> ratios;  ///< From the lowest mode up; the last holds for all further ones.
  Expression factor;
};

/// Adds factor W A Wᵀ to the dynamic stiffness of one harmonic of a wheel.
struct Aerodynamics {
  /// A as complex columns, for the diameters 0 to N - 1.
  std::shared_ptr<const std::vector<Eigen::MatrixXd>> matrices;
  std::vector<Direction> directions;  ///< W
  int harmonic;
  Expression factor;
};

/// The DOFs as basis times coordinates. A wheel has one for each wave, and one without a basis for what all hold for.
struct Subspace {
  Status status{};
  Eigen::MatrixXd basis{};
  double error = std::numeric_limits<double>::quiet_NaN();
  /// A checked reduction holds up to this frequency, and for these directions. A user's own basis is taken on trust.
  double max_frequency = std::numeric_limits<double>::infinity();
  std::vector<Direction> directions{};
  bool holds_everywhere = true;
  Eigen::VectorXd least_factors{}, greatest_factors{};  ///< Of the terms: it was checked between these.
  SharedMatrix checked_span{};                          ///< Of modal data: the directions that they were reduced for.
  Spare damping_finding{};                              ///< The last one of `are_dropped_modes_damped`.
  std::vector<Eigen::VectorXd> factors{};               ///< Of a wheel: further waves are reduced for these,
  double reduced_up_to = 0;                             ///< and up to this frequency.
  bool grows = false;  ///< It holds only the solutions so far, and each new one is checked by its residual.
};

struct Description {
  Eigen::Index dofs = 0;
  bool is_first_order = false;
  std::vector<SharedMatrix> matrices;  ///< On the DOFs. Null where only modal data are known.
  std::vector<MatrixTerm> terms;
  std::vector<ModalDamping> modal_damping;
  std::vector<Load> loads;
  std::vector<Attachment> elements;
  std::vector<NamedParameter> parameters;

  std::shared_ptr<const Subspace> subspace;  ///< Null unless the model is reduced.
  std::vector<SharedMatrix> projected;       ///< `matrices` in the subspace.
  std::shared_ptr<const ReductionOptions> reduction_options;
  double reduction_tolerance = 0;  ///< An analysis's own, where the user has left it open; 0 for the default.
  Eigen::VectorXd rest_guess;      ///< Of the DOFs at the equilibrium that is meant; empty if none is named.
  int static_steps = 1;
  bool has_static_friction = true;
  bool laws_start_at_zero = false;  ///< As in a saved branch that has no `start_rule`.
  int rigid_order = 0;              ///< The harmonic for which rigid laws are stiff; with 0, they are constant.
  std::optional<Expression> rigid_factor{};  ///< Once it is chosen.

  std::shared_ptr<const CyclicSymmetry> symmetry;  ///< Null unless it is one sector of a wheel.
  int sectors = 1, engine_order = 0;
  std::vector<Aerodynamics> aerodynamics;
  std::vector<std::shared_ptr<const Wave>> waves;  ///< By diameter; null where not needed, and empty until one is.
  Eigen::Index wave_size = 0;                      ///< The most coordinates that one of them has.
  int parts = 1;                                   ///< 2 if this is the real form of a complex wave.

  bool is_cyclic() const { return symmetry != nullptr; }
  Eigen::Index coordinates() const {
    return !waves.empty() ? wave_size : subspace ? parts * subspace->basis.cols() : dofs;
  }
  bool has_growing_basis() const { return subspace && subspace->grows; }
  /// Whether the coordinates can make every motion.
  bool is_complete() const { return !subspace || (is_cyclic() ? subspace->holds_everywhere : coordinates() == dofs); }
  void check(const Direction& direction) const { direction.check(dofs, sectors); }
  /// The first rigid one, or null.
  const Attachment* rigid_element() const {
    for (const Attachment& element : elements) {
      if (!element.rigid_stiffness.empty()) return &element;
    }
    return nullptr;
  }
  const SharedMatrix& in_coordinates(int matrix) const { return subspace ? projected[matrix] : matrices[matrix]; }
};

/// "element.name" for the parameter of a law.
inline std::string full_name(const Description& model, const NamedParameter& parameter) {
  return parameter.element < 0 ? parameter.name : model.elements[parameter.element].name + '.' + parameter.name;
}

/// Everything is a function of the scalars: the frequency, the damping ratio of a mode, then the named parameters.
inline constexpr int omega_scalar = 0, zeta_scalar = 1, first_parameter_scalar = 2;

/// The positions of the scalars that one name addresses. They move together.
using ScalarGroup = std::vector<int>;

/// "omega", a parameter of the model, "element.name", or "name" of all elements that have it. Throws with the known
/// names, or if all that the name addresses are tied and `with_tied` is false.
ScalarGroup find_scalars(const Description& model, std::string_view name, bool with_tied = false);

Eigen::VectorXd scalars_of(const Description& model, double omega);
double value_of(const Expression& expression, const Eigen::VectorXd& scalars);
bool is_constant(const Expression& expression);
bool depends_on(const Expression& expression, const ScalarGroup& scalars);

/// The value of a name, tied or not. Throws if the elements that it addresses differ in it.
double named_value(const Description& model, std::string_view name, const Eigen::VectorXd& scalars);

/// Throws if a parameter, factor or load is not finite, or a law's parameter is below its least value.
void check_values(const Description& model, const Eigen::VectorXd& scalars);

/// Fails if an element is rigid. `analysis` completes "so it has no ...".
Status refuse_rigid(const Description& model, std::string_view analysis);

/// The same for a cyclic structure.
Status refuse_cyclic(const Description& model, std::string_view analysis);

/// The parameter of a wheel that is the size of its engine order. Users cannot declare such a name.
inline constexpr std::string_view order_parameter = "(engine order).";

/// The loads, with the mass applied to the inertial ones.
std::vector<Load> applied_loads(const Description& model);

/// The directions of all elements and loads.
std::vector<Direction> acting_directions(const Description& model);

/// Whether a reduction was made for these directions.
bool serves(const Subspace& subspace, const std::vector<Direction>& directions);

}  // namespace detail

}  // namespace eventhb

#ifndef EVENTHB_COMPILED
#include "eventhb/model/impl/description.hpp"
#endif
