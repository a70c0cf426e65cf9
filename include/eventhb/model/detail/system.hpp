// A model ready for solving: everything in its coordinates, which are the DOFs unless it is reduced, and all its
// expressions compiled. It does not depend on the harmonics, and does not change once it is shared.
#pragma once

#include <Eigen/Core>
#include <vector>

#include "eventhb/model/detail/description.hpp"
#include "eventhb/model/detail/formulas.hpp"
#include "eventhb/model/detail/spare.hpp"
#include "eventhb/support/detail/sparse.hpp"

namespace eventhb::detail {

struct CompiledTable;

struct System {
  struct Term {
    Role role;
    int matrix;
    int formula;
  };
  struct LoadTerm {
    int harmonic;
    int cosine, sine;  ///< Formulas.
  };
  /// An element's columns of `inputs` and `outputs`, and the formulas of its parameters.
  struct Slot {
    int first_input, inputs, first_output, outputs, first_formula, parameters;
    std::vector<double> internals;  ///< Where they start: as in the table, or where the static preload left them.
    std::shared_ptr<const CompiledTable> compiled;
  };

  /// Formula i is the model's parameter i; those of terms and loads follow. `values` are the scalars.
  System(Description description, Eigen::VectorXd values);

  /// A direction of DOFs as one of coordinates.
  Eigen::VectorXd weights(const Direction& direction) const;
  /// The dense sum of a role's terms at these scalars.
  Eigen::MatrixXd matrix(Role role, const Eigen::VectorXd& values) const;
  /// Its diagonal.
  Eigen::VectorXd diagonal(Role role, const Eigen::VectorXd& values) const;
  Eigen::MatrixXd mass(const Eigen::VectorXd& values) const { return matrix(Role::mass, values); }
  Eigen::MatrixXd damping(const Eigen::VectorXd& values) const { return matrix(Role::damping, values); }
  Eigen::MatrixXd stiffness(const Eigen::VectorXd& values) const { return matrix(Role::stiffness, values); }
  Eigen::MatrixXd structural_damping(const Eigen::VectorXd& values) const {
    return matrix(Role::structural_damping, values);
  }
  Eigen::VectorXd mass_diagonal(const Eigen::VectorXd& values) const { return diagonal(Role::mass, values); }
  Eigen::VectorXd damping_diagonal(const Eigen::VectorXd& values) const { return diagonal(Role::damping, values); }
  Eigen::VectorXd stiffness_diagonal(const Eigen::VectorXd& values) const { return diagonal(Role::stiffness, values); }
  /// Adds a term with the factor 1.
  void add_term(Role role, const Eigen::MatrixXd& entries);

  Description model;
  Eigen::Index size;  ///< The number of coordinates.
  std::vector<SharedMatrix> matrices;
  std::vector<Term> terms;
  Sparse inputs, outputs;  ///< W_in and W_out, with the elements on the left-hand side.
  std::vector<Slot> elements;
  Sparse load_directions;  ///< A column for each load.
  std::vector<LoadTerm> loads;
  Formulas formulas;
  Eigen::VectorXd scalars;  ///< Those for which it was prepared.
  Eigen::VectorXd rest;     ///< The static equilibrium. It stands in for the mean where harmonic 0 is left out.
  int periods = 1;          ///< Of the user's loads, in one period of the motion.
  Spare spare_balance;

 private:
  void add_modal_damping(std::vector<Expression>& expressions);

  int one_ = 0;  // The formula that is 1.
};

/// The directions as columns, in the coordinates of the subspace if there is one.
Sparse as_columns(const std::vector<Direction>& directions, Eigen::Index dofs, const Subspace* subspace);

}  // namespace eventhb::detail

#ifndef EVENTHB_COMPILED
#include "eventhb/model/impl/system.hpp"
#endif
