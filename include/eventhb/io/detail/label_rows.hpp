// The rows of a label. CalculiX expands a node of a shell or beam into several, which all keep its number.
#pragma once

#include <algorithm>
#include <cmath>
#include <map>
#include <unordered_map>
#include <vector>

#include "eventhb/io/detail/labels.hpp"
#include "eventhb/support/detail/sparse.hpp"

namespace eventhb::detail {

class LabelRows {
 public:
  /// For all nodes, or for one.
  explicit LabelRows(const std::vector<DofLabel>& labels, std::optional<int> node = {}) {
    for (int row = 0; row < std::ssize(labels); ++row) {
      if (!node || labels[row].node == *node) rows_[label_key(labels[row])].push_back(row);
    }
  }

  /// None if it is held. A support ties a direction's expanded rows together and removes one; the rest are rotations.
  [[nodiscard]] std::vector<int> of(DofLabel label) const {
    constexpr int translations = 3;
    if (label.direction < 0 || label.direction > last_direction || count(label) == 0) return {};
    for (int other = 1; other <= translations && label.direction <= translations; ++other) {
      if (count({label.node, other}) > count(label)) return {};
    }
    return rows_.at(label_key(label));
  }

 private:
  [[nodiscard]] std::size_t count(DofLabel label) const {
    const auto found = rows_.find(label_key(label));
    return found == rows_.end() ? 0 : found->second.size();
  }

  std::unordered_map<long long, std::vector<int>> rows_;
};

/// Whether these rows of a shell's or a beam's node are rotations, since it is held in all directions. Each then moves
/// the two sides in opposite ways, so its masses with the rows of a free neighbour cancel.
inline bool is_pinned(const std::vector<int>& rows, const std::vector<DofLabel>& labels, const Sparse& mass) {
  constexpr double cancelled = 0.05;  // A free node keeps at least twice that.
  struct Coupling {
    double net = 0, gross = 0;
    DofLabel label{};
  };
  std::map<long long, std::size_t> cancelling;  // For each neighbour, how many of the rows.
  for (const int row : rows) {
    std::map<long long, Coupling> couplings;
    for (Sparse::InnerIterator entry(mass, row); entry; ++entry) {
      Coupling& coupling = couplings[label_key(labels[entry.row()])];
      coupling = {coupling.net + entry.value(), coupling.gross + std::abs(entry.value()), labels[entry.row()]};
    }
    for (const auto& [neighbour, coupling] : couplings) {
      const bool cancels = std::abs(coupling.net) < cancelled * coupling.gross;
      if (cancels && ++cancelling[neighbour] == rows.size() &&
          std::ranges::count(labels, coupling.label) > std::ssize(rows))
        return true;
    }
  }
  return false;
}

}  // namespace eventhb::detail
