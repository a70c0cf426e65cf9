// The matrices of one structure: reading each, aligning them by their labels, and removing supports and empty rows.
#pragma once

#include <algorithm>
#include <array>
#include <optional>
#include <unordered_map>
#include <utility>

#include "eventhb/io/detail/assembly.hpp"
#include "eventhb/io/detail/formats.hpp"

namespace eventhb::detail {

inline std::string describe_listed_row(const std::vector<DofLabel>& labels, int row) {
  return labels.empty() ? message("row ", row + 1) : "DOF " + label_text(labels[row]);
}

/// A stiffness or mass has a diagonal wherever it has a coupling. Where no count marks the end of a matrix, a missing
/// diagonal is the trace that lost lines leave.
inline void check_listed_diagonal(const ListedMatrix& listed, const std::string& source) {
  std::vector<char> coupled(listed.rows), has_diagonal(listed.rows);
  for (const ListedEntry& entry : listed.entries) {
    if (entry.row == entry.column) has_diagonal[entry.row] = 1;
    if (entry.value != 0) coupled[entry.row] = coupled[entry.column] = 1;
  }
  for (int row = 0; row < listed.rows; ++row) {
    if (coupled[row] == 0 || has_diagonal[row] != 0) continue;
    reject(source, ": ", describe_listed_row(listed.labels, row),
           " has couplings but no diagonal entry; the file is truncated or inconsistent");
  }
}

inline void require_real(const ListedMatrix& listed, const std::string& source, std::string_view advice) {
  require(listed.imaginary.empty(), listed_title(listed, source), " is complex; ", advice);
}

/// One matrix of a structure, in the numbering of its own file.
struct StructuralPart {
  std::string source{};
  Sparse values{};
  std::vector<DofLabel> labels{};
  std::vector<int> supports{};
  bool states_size = true;
  std::vector<int> rows{};  // the common row of each of its own
};

struct StructuralParts {
  StructuralPart stiffness{}, imaginary_stiffness{}, mass{}, damping{}, structural_damping{};

  std::array<StructuralPart*, 5> all() {
    return {&stiffness, &imaginary_stiffness, &mass, &damping, &structural_damping};
  }
};

inline bool is_damping(MatrixRole role) {
  return role == MatrixRole::damping || role == MatrixRole::structural_damping;
}

/// Uses up the real entries.
inline void take_structural_part(ListedMatrix& listed, MatrixRole role, StructuralPart& part) {
  const std::string& source = part.source;
  require(listed.rows == listed.columns, listed_title(listed, source), " is ", listed.rows, " x ", listed.columns,
          ", not square; the file may be truncated, have a heading of numbers, or count entries from 0");
  if (role != MatrixRole::stiffness) require_real(listed, source, "only a stiffness may be");
  settle_listed_part(listed, source);
  if (!listed.has_end && !is_damping(role)) check_listed_diagonal(listed, source);
  assemble_listed(listed, source, part.values);
  if (listed.part == ListedPart::whole && !is_damping(role)) symmetrise_if_rounded(part.values);
  part.labels = std::move(listed.labels);
  part.supports = std::move(listed.supports);
  part.states_size = listed.has_end;
}

/// Places a part's rows among the common ones, which are those of the stiffness and then the labels that it lacks.
inline void align_structural_part(StructuralPart& part, const StructuralPart& stiffness, bool may_be_short,
                                  std::vector<DofLabel>& labels) {
  const Eigen::Index size = part.values.rows(), full_size = stiffness.values.rows();
  const bool by_label = !part.labels.empty() && !stiffness.labels.empty();
  if (!by_label || part.labels == labels) {
    const bool fits =
        by_label || size == full_size || part.values.nonZeros() == 0 || (may_be_short && size < full_size);
    require(fits, part.source, " has ", size, " rows, but ", stiffness.source, " has ", full_size,
            "; one is truncated, or they are of different models",
            (size < full_size ? part : stiffness).states_size ? "" : short_list_advice(std::max(size, full_size)));
    for (int row = 0; row < std::min(size, by_label ? size : full_size); ++row) part.rows.push_back(row);
    if (labels.empty() && size == full_size) labels = part.labels;
    return;
  }
  require(!find_repeated_label(labels) && !find_repeated_label(part.labels), part.source, " and ", stiffness.source,
          " differ in their labels, which repeat, so their rows cannot be matched");
  std::unordered_map<long long, int> rows;
  for (const DofLabel label : labels) rows.try_emplace(label_key(label), static_cast<int>(rows.size()));
  for (const DofLabel label : part.labels) {
    const auto place = rows.try_emplace(label_key(label), static_cast<int>(rows.size()));
    if (place.second) labels.push_back(label);
    part.rows.push_back(place.first->second);
  }
  require(*std::min_element(part.rows.begin(), part.rows.end()) < full_size, part.source, " and ", stiffness.source,
          " have no DOF in common");
}

template <class Visit>
void for_each_aligned_entry(const StructuralPart& part, Visit visit) {
  for_each_entry(part.values, [&](Index i, Index j, double value) { visit(part.rows[i], part.rows[j], value); });
}

inline constexpr double support_stiffness = 0.999e36;

/// A list that is cut between two columns looks whole, but its last DOFs are missing. A lumped mass may well lack some.
inline void doubt_short_lists(const StructuralParts& parts, const std::vector<Assumption>& assumed) {
  const auto doubt = [&](const StructuralPart& part, const StructuralPart& other, std::string_view what) {
    if (part.states_size || part.labels.empty() || other.labels.empty()) return;
    const DofLabel last = std::ranges::max(part.labels);
    std::optional<DofLabel> lacking;
    for_each_entry(other.values, [&](Index i, Index, double) {
      if (!lacking && other.labels[i].node > last.node && other.values.coeff(i, i) < support_stiffness)
        lacking = other.labels[i];
    });
    if (!lacking) return;
    settle_doubt({Assumption::complete_lists,
                  message(part.source, " ends before the DOF ", label_text(*lacking), " of ", other.source,
                          ", so it may be truncated; otherwise that DOF has no ", what)},
                 assumed);
  };
  doubt(parts.stiffness, parts.mass, "stiffness");
  bool couples_nodes = false;
  for_each_entry(parts.mass.values, [&](Index i, Index j, double) {
    couples_nodes |= !parts.mass.labels.empty() && parts.mass.labels[i].node != parts.mass.labels[j].node;
  });
  if (couples_nodes) doubt(parts.mass, parts.stiffness, "mass");
}

inline constexpr int empty_row = -1, support_row = -2;

/// The new number of each common row, or one of those.
inline std::vector<int> number_free_rows(StructuralParts& parts, std::size_t size) {
  std::vector<char> fixed(size), used(size);
  for_each_aligned_entry(parts.stiffness, [&](int row, int column, double value) {
    if (row == column && value >= support_stiffness) fixed[row] = 1;
  });
  for (const StructuralPart* part : parts.all()) {
    for (const int row : part->supports) {
      if (row < std::ssize(part->rows)) fixed[part->rows[row]] = 1;
    }
  }
  for (const StructuralPart* part : parts.all()) {
    for_each_aligned_entry(*part, [&](int row, int column, double value) {
      if (value != 0 && fixed[row] == 0 && fixed[column] == 0) used[row] = used[column] = 1;
    });
  }
  std::vector<int> numbers(size);
  int count = 0;
  for (std::size_t row = 0; row < size; ++row)
    numbers[row] = used[row] != 0 ? count++ : fixed[row] != 0 ? support_row : empty_row;
  return numbers;
}

inline void renumber_structural_part(StructuralPart& part, const std::vector<int>& numbers, int size,
                                     Eigen::SparseMatrix<double>& result) {
  bool unchanged = part.values.rows() == size && std::ssize(part.rows) == size;
  for (int row = 0; unchanged && row < size; ++row) unchanged = numbers[part.rows[row]] == row;
  if (unchanged) return result.swap(part.values);
  ListedMatrix listed{.rows = size, .columns = size};
  for_each_aligned_entry(part, [&](int row, int column, double value) {
    if (numbers[row] >= 0 && numbers[column] >= 0) listed.entries.push_back({numbers[row], numbers[column], value});
  });
  Eigen::SparseMatrix<double>().swap(part.values);
  assemble_listed(listed, part.source, result);
}

}  // namespace eventhb::detail
