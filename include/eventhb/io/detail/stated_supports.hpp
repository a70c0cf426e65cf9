// Supports that a deck states beside its matrices, by node and direction.
#pragma once

#include <algorithm>
#include <bitset>
#include <map>
#include <vector>

#include "eventhb/io/detail/labels.hpp"

namespace eventhb::detail {

struct HeldNodes {
  long long first = 0, last = 0, step = 1;
  std::bitset<last_direction + 1> directions{};
};

/// Adds the rows that are held to the matrix's supports. Nodes that it lacks are no fault.
inline void mark_supports(const std::vector<HeldNodes>& held, ListedMatrix& matrix) {
  if (held.empty()) return;
  std::multimap<long long, int> free;
  for (int row = 0; row < std::ssize(matrix.labels); ++row) free.emplace(matrix.labels[row].node, row);
  for (const HeldNodes& nodes : held) {
    for (auto place = free.lower_bound(nodes.first); place != free.end() && place->first <= nodes.last;) {
      const bool is_held =
          (place->first - nodes.first) % nodes.step == 0 && nodes.directions[matrix.labels[place->second].direction];
      if (is_held) matrix.supports.push_back(place->second);
      place = is_held ? free.erase(place) : std::next(place);
    }
  }
  std::sort(matrix.supports.begin(), matrix.supports.end());
}

}  // namespace eventhb::detail
