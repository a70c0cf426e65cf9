// One sweep of a random structure with default settings: of the frequency across the first resonances, or of the load.
#pragma once

#include "eventhb/analysis/frequency_response.hpp"
#include "random_structure.hpp"

namespace campaign::sweeps {

struct SweepRecord {
  std::string description;
  eventhb::Branch branch;
  bool arrives = false;    ///< Exactly at its end, or back at its start.
  double worst_error = 0;  ///< Of all points, in the independent balance.
};

inline SweepRecord random_sweep(unsigned seed) {
  Dice dice(seed);
  const RandomStructure structure(dice);
  const int harmonics = 1 + dice.pick(7);
  const bool sweeps_load = dice.pick(5) == 0;
  const double unit = sweeps_load ? structure.force : structure.frequency;
  double from = sweeps_load ? 1e-3 * dice.pick(2) : dice.uniform(0.3, 0.8);
  double to = sweeps_load ? 30 : dice.uniform(1.5, 4);
  if (dice.pick(2) == 0) std::swap(from, to);
  const double omega = dice.spread(0.5, 2.5) * structure.frequency;

  SweepRecord record;
  record.description = eventhb::detail::message(structure.mass.rows(), " DOFs, ", harmonics, " harmonics, damping ",
                                                structure.damping_ratio, sweeps_load ? ", load " : ", omega ",
                                                from * unit, " to ", to * unit, ",");
  for (const AttachedLaw& law : structure.laws) record.description += " " + law.name;
  const eventhb::SweepOptions options{
      .harmonics = harmonics, .from = from * unit, .to = to * unit, .at = {1.2 * unit}, .peaks_of = eventhb::dof(0)};
  record.branch = sweeps_load ? parameter_response(structure.model(), "load", omega, options)
                              : frequency_response(structure.model(), options);

  IndependentBalance balance(structure, harmonics);
  for (const eventhb::Solution& point : record.branch) {
    if (const double error = balance.error(point); !(error <= record.worst_error)) record.worst_error = error;
  }
  if (!record.branch.status) return record;
  const eventhb::Solution& last = record.branch.back();
  record.arrives = record.branch.closed || (sweeps_load ? last.parameter("load") : last.omega()) == options.to;
  return record;
}

}  // namespace campaign::sweeps
