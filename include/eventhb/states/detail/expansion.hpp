// Writes a node as a polynomial in the signals, whose coefficients are constant within a state.
#pragma once

#include <optional>

#include "eventhb/states/detail/graph.hpp"

namespace eventhb::detail {

/// From a product of signals (their nodes, sorted) to the node of its coefficient.
using Expansion = std::map<std::vector<int>, int>;

/// Nothing, if the node is no polynomial in the signals.
std::optional<Expansion> expand(Graph& graph, int node);

}  // namespace eventhb::detail

#ifndef EVENTHB_COMPILED
#include "eventhb/states/impl/expansion.hpp"
#endif
