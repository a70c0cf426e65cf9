// Runs a law on a periodic motion.
//
// The law starts in its first state and runs until states, times and internal values repeat. If it can remember when
// it started, that instant is tied to the motion, so a shift in time shifts the forces and no more. The forces are
// integrated in closed form between the transitions (by adaptive quadrature where they are not polynomial), and the
// derivatives follow the transition times and internal values, through the transient where that is remembered.
// Flows are integrated to near rounding between the transitions, also where they are stiff.
#pragma once

#include <cstdint>
#include <memory>
#include <optional>

#include "eventhb/states/forces.hpp"
#include "eventhb/states/table.hpp"

namespace eventhb {

/// A transition as it happens.
template <std::floating_point Scalar = double>
struct Event {
  Scalar phase;    ///< τ in [0, 2π).
  int transition;  ///< The row of the table.
  std::string from;
  std::string to;
  bool jumps;                     ///< Whether a force is discontinuous here.
  std::vector<Scalar> internals;  ///< Just after it.
};

/// The law at one instant of its periodic cycle.
template <std::floating_point Scalar = double>
struct Snapshot {
  std::string state;
  std::vector<Scalar> forces;
  std::vector<Scalar> internals;
};

namespace detail {
template <class Scalar>
class SplitEngine;
template <class Scalar>
struct StatePath;
struct CompiledTable;
}  // namespace detail

/// Holds its own workspace, so a warmed-up evaluation allocates nothing. Give each thread a copy.
template <std::floating_point Scalar = double>
class StateMachine {
 public:
  using Vector = typename Forces<Scalar>::Vector;
  using VectorView = Eigen::Ref<const Vector>;

  StateMachine(const Table& table, int harmonics);
  template <class T>
  StateMachine(const T& law, int harmonics) : StateMachine(Table(law), harmonics) {}
  /// For the library's own analyses, which compile each table once.
  StateMachine(std::shared_ptr<const detail::CompiledTable> compiled, int harmonics);

  StateMachine(const StateMachine& other);
  StateMachine(StateMachine&& other) noexcept;
  StateMachine& operator=(StateMachine other) noexcept;
  ~StateMachine();

  /// The table as it was given.
  const Table& table() const;
  int harmonics() const;

  /// These take effect in the next evaluation. A solver's trial value may lie below the table's least one.
  void set_parameter(std::string_view name, Scalar value) { set_parameter(table().parameter_index(name), value); }
  void set_parameter(int index, Scalar value);
  void set_initial(std::string_view internal, Scalar value) { set_initial(table().internal_index(internal), value); }
  void set_initial(int index, Scalar value);
  /// The τ at which the law has its initial values. Without one, the machine chooses it.
  void set_start_phase(std::optional<Scalar> phase);

  /// `inputs` holds [a0, a1, b1, ...] of each input in turn. The result is valid until the next evaluation.
  const Forces<Scalar>& evaluate(const VectorView& inputs, Scalar omega = 1, Derivatives wanted = Derivatives::motion);

  /// Second derivatives: the rate at which the last evaluation's forces, and all their first derivatives, change along
  /// a direction. So `differentiate(u).by_inputs() * v` is F''[u, v]. No `parameters` or `initial` means no change in
  /// them. Where a transition grazes, the status is `not_smooth`.
  const Forces<Scalar>& differentiate(const VectorView& inputs, Scalar omega = 0,
                                      const VectorView& parameters = Vector(), const VectorView& initial = Vector());

  /// The transitions of the last evaluation's periodic cycle, in order.
  std::vector<Event<Scalar>> events() const;
  /// The last evaluation's time history.
  Snapshot<Scalar> at(Scalar phase) const;
  /// Changes when the sequence of states does, but not with the origin of time.
  std::uint64_t signature() const;

  /// Frees what grows with the square of the harmonics, and with it the last result's `by_inputs()`. That is for those
  /// who hold hundreds of machines.
  void release_workspace();

  /// For the library's own analyses: the compiled table, and the last evaluation's path through it.
  const detail::CompiledTable& compiled() const;
  const detail::StatePath<Scalar>& path() const;

 private:
  std::unique_ptr<detail::SplitEngine<Scalar>> engine_;
};

}  // namespace eventhb

#include "eventhb/states/impl/state_machine.hpp"

#ifdef EVENTHB_COMPILED
// The library holds this one. Other scalars are compiled where they are used.
extern template class eventhb::StateMachine<double>;
#endif
