// The times and internal values along a path, in the number type of a pass.
//
// The step that begins the cycle appears twice: as the end of the transient, and as the cycle's first position. The
// values agree, but the derivatives need not.
#pragma once

#include "eventhb/states/detail/compiled_table.hpp"
#include "eventhb/states/detail/path.hpp"

namespace eventhb::detail {

template <class Scalar>
int step_at(const StatePath<Scalar>& path, int position) {
  return position <= path.cycle ? position : position - 1;
}

/// The position at which the interval after a step begins.
template <class Scalar>
int position_after(const StatePath<Scalar>& path, int step) {
  return step < path.cycle ? step : step + 1;
}

template <class T>
struct Trace {
  struct Panel {
    T begin, length;
  };

  std::vector<T> phases;
  std::vector<Pair<T>> waves;
  std::vector<T> internals;
  int width = 0;
  std::vector<Panel> panels;
  std::vector<Lanes<T>> nodes;
  std::vector<T> ends;  ///< The internal values just before each position. Empty without flows.

  const T* internals_at(int position) const { return internals.data() + std::ptrdiff_t{position} * width; }
  const T* internals_before(int position) const {
    return ends.empty() ? internals_at(position - 1) : ends.data() + std::ptrdiff_t{position} * width;
  }

  template <class Scalar>
  void load(const CompiledTable& table, const StatePath<Scalar>& path) {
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
    if (!table.has_flows()) return;
    panels.clear();
    for (int step = 0; step < path.last(); ++step) {
      for (const FlowPanel<Scalar>& panel : path.panels_after(step)) {
        panels.push_back({T(path.steps[step].phase + panel.offset), T(panel.length)});
      }
    }
    nodes.clear();
    for (const Lanes<Scalar>& each : path.nodes) nodes.push_back(Lanes<T>::from([&](int j) { return T(each[j]); }));
    take_ends(table, path);
  }

  template <class Scalar>
  void take_ends(const CompiledTable& table, const StatePath<Scalar>& path) {
    ends.resize(internals.size());
    std::copy(internals.begin(), internals.end() - width, ends.begin() + width);
    for (int step = 0; step < path.last(); ++step) {
      if (path.panels_after(step).empty()) continue;
      const Lanes<T>* last = &nodes[path.panels_after(step).back().first_node];
      for (const Flow& flow : table.states[path.steps[step].state].flows) {
        ends[(position_after(path, step) + 1) * width + flow.internal] = (last++)->back();
      }
    }
  }
};

}  // namespace eventhb::detail
