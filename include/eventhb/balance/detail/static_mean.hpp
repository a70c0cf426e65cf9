// Where harmonic 0 is left out, the mean is the static equilibrium. If that moves with a parameter, it is an unknown
// after all, but its equations are the static ones: in them, a law's mean force is its force on the mean input.
#pragma once

#include <algorithm>
#include <type_traits>

#include "eventhb/states/detail/path.hpp"
#include "eventhb/states/detail/static_tables.hpp"
#include "eventhb/states/state_machine.hpp"
#include "eventhb/support/detail/view.hpp"

namespace eventhb::detail {

/// Sets as many of a law's initial values as it has.
template <class Scalar>
void set_initial(std::type_identity_t<ViewOf<const Scalar>> values, StateMachine<Scalar>& law) {
  for (int i = 0; i < std::min<Index>(values.rows(), law.compiled().internal_count()); ++i)
    law.set_initial(i, values[i]);
}

/// Changes of initial values, cut or padded to a law's number of them. None stay none.
template <class Scalar>
VectorOf<Scalar> fitted_to(const StateMachine<Scalar>& law, const VectorOf<Scalar>& changes) {
  VectorOf<Scalar> fitted(changes.size() == 0 ? 0 : law.compiled().internal_count());
  for (Index i = 0; i < fitted.size(); ++i) fitted[i] = i < changes.size() ? changes[i] : 0;
  return fitted;
}

/// Gives a law the internal values with which its ramp has ended.
template <class Scalar>
void start_where_ramp_ends(const StateMachine<Scalar>& ramp, StateMachine<Scalar>& law) {
  const Scalar* internals = ramp.path().internals_after(ramp.path().last());
  for (int i = 0; i < law.compiled().internal_count(); ++i) law.set_initial(i, internals[i]);
}

template <class Scalar>
class StaticMean {
 public:
  /// `law` has no harmonics. It may be the ramp of the one that it stands for.
  StaticMean(StateMachine<Scalar> law, bool is_ramp) : law_(std::move(law)), is_ramp_(is_ramp) {
    means_.setZero(std::ssize(law_.table().inputs()));
  }

  StateMachine<Scalar>& law() { return law_; }

  /// A law without harmonics that has a ramp goes on from where that ends.
  const Forces<Scalar>& evaluate(StateMachine<Scalar>& full, const VectorOf<Scalar>& inputs, Scalar omega,
                                 Derivatives wanted) {
    const Forces<Scalar>& statics = law_.evaluate(means_of(inputs), is_ramp_ ? Scalar(ramp_frequency) : omega, wanted);
    if (is_ramp_ && statics.status && full.harmonics() == 0) start_where_ramp_ends(law_, full);
    return replace_means(full.evaluate(inputs, omega, wanted), statics, first_);
  }
  /// Takes what the law gave on all harmonics, and its arguments.
  const Forces<Scalar>& differentiate(const Forces<Scalar>& full, const VectorOf<Scalar>& change, Scalar omega,
                                      const VectorOf<Scalar>& parameters, const VectorOf<Scalar>& initial) {
    return replace_means(
        full, law_.differentiate(means_of(change), is_ramp_ ? 0 : omega, parameters, fitted_to(law_, initial)),
        second_);
  }

 private:
  const VectorOf<Scalar>& means_of(const VectorOf<Scalar>& inputs) {
    for (Index i = 0; i < means_.size(); ++i) means_[i] = inputs[i * (inputs.size() / means_.size())];
    return means_;
  }

  const Forces<Scalar>& replace_means(const Forces<Scalar>& full, const Forces<Scalar>& statics,
                                      Forces<Scalar>& result) const {
    result = full;
    if (!statics.status) result.status = statics.status;
    const Index outputs = statics.value_.size(), length = full.value_.size() / outputs;
    if (full.computed_ == Derivatives::all && result.status) {
      result.by_initial_.setZero(full.value_.size(), statics.by_initial_.cols());
      std::copy_n(full.by_initial_.data(), full.by_initial_.size(), result.by_initial_.data());
    }
    for (Index o = 0, row = 0; o < outputs && result.status; ++o, row += length) {
      result.value_[row] = statics.value_[o];
      if (full.computed_ == Derivatives::none) continue;
      result.by_omega_[row] = is_ramp_ ? 0 : statics.by_omega_[o];
      for (Index j = 0; j < full.by_inputs_.cols(); ++j) {
        result.by_inputs_(row, j) = j % length == 0 ? statics.by_inputs_(o, j / length) : 0;
      }
      for (Index j = 0; j < full.by_parameters_.cols() && full.computed_ == Derivatives::all; ++j) {
        result.by_parameters_(row, j) = statics.by_parameters_(o, j);
      }
      for (Index j = 0; j < result.by_initial_.cols() && full.computed_ == Derivatives::all; ++j) {
        result.by_initial_(row, j) = statics.by_initial_(o, j);
      }
    }
    return result;
  }

  StateMachine<Scalar> law_;
  bool is_ramp_;
  VectorOf<Scalar> means_;
  Forces<Scalar> first_, second_;
};

}  // namespace eventhb::detail
