// The conventional evaluation of a table, by alternating between frequency and time (AFT): the law is stepped through
// evenly spaced samples, and changes state only at a sample. It shares no root search and no integral with
// StateMachine, so it serves as a cross-check. Its error falls with the first or second power of the sample spacing,
// and its derivatives miss what a jump in force contributes. Flows take one implicit Euler step for each sample.
#pragma once

#include "eventhb/states/forces.hpp"
#include "eventhb/states/table.hpp"

namespace eventhb {

class SampledMachine {
 public:
  SampledMachine(const Table& table, int harmonics, int samples);
  SampledMachine(SampledMachine&& other) noexcept;
  SampledMachine& operator=(SampledMachine&& other) noexcept;
  ~SampledMachine();

  /// As StateMachine::evaluate. The derivatives are those of the sampled forces.
  const Forces<double>& evaluate(const Eigen::Ref<const Eigen::VectorXd>& inputs, double omega = 1,
                                 Derivatives wanted = Derivatives::motion);

 private:
  std::unique_ptr<detail::Sampler> sampler_;
};

}  // namespace eventhb

#ifndef EVENTHB_COMPILED
#include "eventhb/states/impl/sampled_machine.hpp"
#endif
