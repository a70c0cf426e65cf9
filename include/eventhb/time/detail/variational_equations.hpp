// The equations of motion, linearised about a periodic orbit: dz/dτ = G(τ) z for a small perturbation z = (δs, δv) of
// the state and of the laws' internal variables. They hold between events, where δv is constant unless v flows.
#pragma once

#include <cmath>
#include <vector>

#include "eventhb/time/detail/orbit_element.hpp"

namespace eventhb::detail {

class VariationalEquations {
 public:
  /// The balance must outlive this.
  explicit VariationalEquations(const Balance& balance) : formulas_(balance.system()->formulas) {
    const System& system = *balance.system();
    for (int e = 0; e < std::ssize(system.elements); ++e)
      elements_.emplace_back(system, e, balance.harmonics().highest());
  }

  /// Follows this evaluation of the balance for as long as it is valid.
  Status load(const Evaluation& orbit) {
    orbit_ = &orbit;
    formulas_.evaluate(orbit.point().data() + orbit.size());
    omega_ = formulas_.omega()[jet_value];
    if (orbit.form() == Form::complex && has_modal_damping()) {
      return {Outcome::not_periodic,
              "a damped complex mode decays, so it has no multipliers; use the periodic concept"};
    }
    update_space();
    if (!space_.status) return space_.status;
    size_ = space_.states();
    for (OrbitElement& element : elements_) element.load(orbit, formulas_, size_);
    is_singular_ = false;
    return {};
  }

  /// Sets `response()` and `jacobian()` for a phase, with the elements in their present states.
  void linearise(double phase) {
    const Index n = space_.coordinates(), s = space_.states();
    equations_ = space_.equations;
    response_.setZero(n, size());
    for (OrbitElement& element : elements_) {
      const CompiledState& state = element.present();
      const double* values = element.run(state.pointwise, phase);
      space_.add_slopes(element.slot(), element.state(), values, omega_, equations_);
      for (const Integrand& integrand : state.integrands) {
        const Target& target = element.table().targets[integrand.target];
        if (!target.by || element.place(*target.by) < 0) continue;
        const double* output = &space_.outputs(0, element.slot().first_output + target.output);
        add_multiple(-values[integrand.node], output, n, &response_(0, element.place(*target.by)));
      }
    }
    add_multiple(-1, equations_.data(), n * s, response_.data());
    if (!is_implicit_) return;
    is_singular_ = is_singular_ || lu_.factor(jacobian()).sign == Determinant::singular;
    if (!is_singular_) lu_.solve(response_);
  }

  /// Writes G.
  void operator()(double phase, Eigen::MatrixXd& generator) {
    linearise(phase);
    generator.setZero(size(), size());
    if (identity_.rows() != size()) identity_ = identity(size());
    space_.rates(identity_, response_, generator);
    scale(View(generator.data(), generator.size()), 1 / omega_);
    for (OrbitElement& element : elements_) {
      if (!element.panels().empty()) add_flows(element, phase, generator);
    }
  }

  /// Gives δw from z.
  ConstView response() const { return response_; }
  /// The equations' derivative by w, and its factors if they are implicit.
  ConstView jacobian() const { return ConstView(equations_).columns(space_.states(), space_.coordinates()); }
  const Lu<>& factors() const { return lu_; }
  /// Whether that derivative can differ from the identity.
  bool is_implicit() const { return is_implicit_; }
  /// Whether a transition depends on w, or a force does.
  bool reads_highest() const { return reads_highest_; }
  /// Whether that derivative was singular at any phase of this orbit.
  bool is_singular() const { return is_singular_; }

  bool has_modal_damping() const {
    constexpr double least_ratio = 1e-8;  // Less is what Newton's method leaves of 0.
    return std::abs(formulas_.zeta()[jet_value]) > least_ratio;
  }

  /// The length of z.
  Index size() const { return size_; }
  double omega() const { return omega_; }
  const Evaluation& orbit() const { return *orbit_; }
  const Formulas& formulas() const { return formulas_; }
  const StateSpace& space() const { return space_; }
  std::vector<OrbitElement>& elements() { return elements_; }

 private:
  // weight δv' = -G_x δx - G_v δv.
  void add_flows(OrbitElement& element, double phase, View generator) {
    constexpr double fastest = 1e10;  // A faster flow is within rounding of a singularity, where its sign is unknown.
    const Index s = space_.states(), n = space_.coordinates();
    const double* values = element.run(element.present().flow_partials, phase);
    for (std::size_t k = 0; k < element.present().flows.size(); ++k) {
      const Flow& flow = element.present().flows[k];
      const double weight = values[flow.weight];
      if (element.place(flow.internal) < 0 || !(std::abs(values[flow.couplings[k]]) < fastest * std::abs(weight)))
        continue;
      const View row = generator.row(element.place(flow.internal));
      flow_slopes_.setZero(1, s + n);
      space_.add_flow_slopes(element.slot(), flow, values, omega_, flow_slopes_);
      copy(ConstView(flow_slopes_).columns(0, s), row.columns(0, s));
      add_product(1, ConstView(flow_slopes_).columns(s, n), response_, row);
      for (const Partial& partial : flow.partials) {
        if (element.place(partial.by) >= 0) row(0, element.place(partial.by)) += values[partial.node];
      }
      scale(row, -1 / weight);
    }
  }

  // Along most branches the linear part does not change. The frequency only scales the state, so it counts by octaves.
  void update_space() {
    const System& system = *orbit_->system();
    const Form form = orbit_->form();
    std::vector<double> factors{std::logb(omega_), form == Form::periodic ? formulas_.zeta()[jet_value] * omega_ : 0};
    for (const System::Term& term : system.terms) factors.push_back(formulas_[term.formula][jet_value]);
    if (factors == space_factors_ && !system.has_loss()) return;
    space_factors_ = std::move(factors);
    space_ = StateSpace(system, vector_of(ConstView(orbit_->point()).tail(system.scalars.size())), form, orbit_,
                        max_stability_coordinates);
    if (!space_.status) return;
    is_implicit_ = !space_.is_divided;
    reads_highest_ = is_implicit_;
    for (const System::Slot& slot : system.elements) {
      is_implicit_ |= space_.forces_read_highest(slot);
      reads_highest_ |= is_implicit_ || space_.transitions_read_highest(slot);
    }
  }

  const Evaluation* orbit_ = nullptr;
  Formulas formulas_;
  StateSpace space_;
  std::vector<double> space_factors_;  // Those for which the space was made.
  std::vector<OrbitElement> elements_;
  Lu<> lu_;
  Eigen::MatrixXd equations_, response_, identity_, flow_slopes_;
  Index size_ = 0;
  double omega_ = 0;
  bool is_implicit_ = false, reads_highest_ = false, is_singular_ = false;
};

}  // namespace eventhb::detail
