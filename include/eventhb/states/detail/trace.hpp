// The times and internal values along a path, in the number type of a pass.
//
// The step that begins the cycle appears twice: as the end of the transient, and as the cycle's first position. The
// values agree, but the derivatives need not.
#pragma once

#include "eventhb/states/detail/path.hpp"

namespace eventhb::detail {

template <class Scalar>
int step_at(const StatePath<Scalar>& path, int position) {
  return position <= path.cycle ? position : position - 1;
}

template <class T>
struct Trace {
  std::vector<T> phases;
  std::vector<Pair<T>> waves;
  std::vector<T> internals;
  int width = 0;

  const T* internals_at(int position) const { return internals.data() + std::ptrdiff_t{position} * width; }

  template <class Scalar>
  void load(const StatePath<Scalar>& path) {
    const std::size_t positions = path.steps.size() + 1;
    width = path.width;
    phases.resize(positions);
    waves.resize(positions);
    internals.resize(positions * width);
    auto internal = internals.begin();
    for (int position = 0; position < static_cast<int>(positions); ++position) {
      const int step = step_at(path, position);
      phases[position] = T(path.steps[step].phase);
      waves[position] = {T(path.steps[step].wave.c), T(path.steps[step].wave.s)};
      for (int i = 0; i < width; ++i) *internal++ = T(path.internals_after(step)[i]);
    }
  }
};

}  // namespace eventhb::detail
