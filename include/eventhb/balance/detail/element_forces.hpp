// The forces of all elements as functions of all their inputs, in the harmonics that are kept. Elements do not know of
// each other, so the Jacobian is a list of blocks.
#pragma once

#include <Eigen/Core>
#include <cstdint>
#include <vector>

#include "eventhb/balance/harmonics.hpp"
#include "eventhb/model/detail/system.hpp"
#include "eventhb/states/state_machine.hpp"

namespace eventhb::detail {

/// Inputs and forces are one series after another, in the order of the columns of W_in and W_out.
/// The system must outlive this.
class ElementForces {
 public:
  ElementForces(const System& system, Harmonics harmonics);

  Status evaluate(const double* inputs, const Formulas& formulas, Derivatives wanted);

  const Eigen::VectorXd& forces() const { return forces_; }
  /// An element's forces by its inputs.
  const Eigen::MatrixXd& jacobian(std::size_t element) const { return runs_[element].jacobian; }
  const StateMachine<double>& machine(std::size_t element) const { return runs_[element].machine; }
  std::uint64_t signature() const;

  /// to += the change of the forces with this change of the inputs.
  void add_product(const double* inputs, double* to) const;
  /// to += the change of the forces along the formulas' direction u, at fixed inputs. An element's derivatives by its
  /// parameters are computed from the first time on that they are needed.
  void add_variation(const Formulas& formulas, double* to);

  /// Differentiates along u: this change of the inputs, and the formulas' direction u.
  Status differentiate(const double* inputs, const Formulas& formulas);
  /// to += F''[u, v], where v is this change of the inputs and the formulas' direction v.
  void add_second(const double* inputs, const Formulas& formulas, double* to);

  /// to += H J, where H is a receptance and J the Jacobian of all elements.
  void add_condensed(const Eigen::MatrixXd& receptance, Eigen::MatrixXd& to) const;

 private:
  struct Run {
    StateMachine<double> machine;
    Eigen::VectorXd inputs{}, change{}, parameter_change{};  // With all harmonics, as the machine has them.
    std::vector<int> columns{}, rows{};                      // The places of the coefficients that are kept.
    Eigen::MatrixXd jacobian{};
    const Forces<double>* first = nullptr;
    const Forces<double>* second = nullptr;
    bool by_parameters = false;
  };

  void evaluate_one(std::size_t element, const double* inputs, const Formulas& formulas, Derivatives wanted);
  /// Returns whether the element had to be evaluated again.
  bool provide_parameters(std::size_t element, const Formulas& formulas, JetPart part);
  void add_by_scalars(std::size_t element, const Forces<double>& derivatives, const Formulas& formulas, JetPart part,
                      double* to) const;
  Status named(std::size_t element, const Status& status) const;

  const System* system_;
  Harmonics harmonics_;
  std::vector<Run> runs_;
  Eigen::VectorXd forces_;
};

}  // namespace eventhb::detail

#ifndef EVENTHB_COMPILED
#include "eventhb/balance/impl/element_forces.hpp"
#endif
