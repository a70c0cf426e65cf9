// From listed entries to compressed columns, by counting: time in proportion to the entries, and no second copy.
#pragma once

#include <algorithm>
#include <climits>
#include <cmath>
#include <numeric>
#include <optional>
#include <string>
#include <tuple>
#include <utility>
#include <vector>

#include "eventhb/io/detail/listed_matrix.hpp"
#include "eventhb/model/detail/skew_part.hpp"
#include "eventhb/support/detail/message.hpp"
#include "eventhb/support/detail/sparse.hpp"

namespace eventhb::detail {

/// An entry whose partner across the diagonal is listed too, if there is one.
inline std::optional<ListedEntry> find_partnered_entry(const std::deque<ListedEntry>& entries) {
  const auto above = std::find_if(entries.begin(), entries.end(), [](auto& e) { return e.row < e.column; });
  const auto below = std::find_if(entries.begin(), entries.end(), [](auto& e) { return e.row > e.column; });
  if (above == entries.end() || below == entries.end()) return std::nullopt;
  const auto is_partner = [&](const ListedEntry& e) { return e.row == above->column && e.column == above->row; };
  if (std::any_of(below, entries.end(), is_partner)) return *above;

  const auto key = [](long long first, long long second) { return first * INT_MAX + second; };
  std::vector<long long> upper;
  for (const ListedEntry& entry : entries) {
    if (entry.row < entry.column) upper.push_back(key(entry.row, entry.column));
  }
  std::sort(upper.begin(), upper.end());
  for (const ListedEntry& entry : entries) {
    if (std::binary_search(upper.begin(), upper.end(), key(entry.column, entry.row))) return entry;
  }
  return std::nullopt;
}

inline bool has_repeated_entry(const std::deque<ListedEntry>& entries) {
  std::vector<long long> places;
  places.reserve(entries.size());
  for (const ListedEntry& entry : entries) places.push_back(1LL * entry.column * INT_MAX + entry.row);
  std::sort(places.begin(), places.end());
  return std::adjacent_find(places.begin(), places.end()) != places.end();
}

/// Settles whether the entries are one triangle or the whole. Refuses a stated triangle that is none.
inline void settle_listed_part(ListedMatrix& listed, const std::string& source) {
  if (listed.part == ListedPart::whole) return;
  auto entry = find_partnered_entry(listed.entries);
  if (!entry) entry = find_partnered_entry(listed.imaginary);
  if (listed.part == ListedPart::unstated) {
    listed.part = entry ? ListedPart::whole : ListedPart::triangle;
  } else if (entry) {
    reject(source, ':', listed.line, ": the matrix is said to be one triangle, but lists both (", entry->row + 1, ", ",
           entry->column + 1, ") and (", entry->column + 1, ", ", entry->row + 1, ")");
  }
  const auto require_no_diagonal = [&](const std::deque<ListedEntry>& entries, std::string_view fault) {
    for (const ListedEntry& each : entries) {
      require(each.row != each.column || each.value == 0, source, ':', listed.line, ": the matrix is said to be ",
              fault, " in row ", each.row + 1);
    }
  };
  if (listed.part == ListedPart::hermitian_triangle) {
    require_no_diagonal(listed.imaginary, "Hermitian, but its diagonal is complex");
  } else if (listed.part == ListedPart::skew_triangle) {
    for (const auto* entries : {&listed.entries, &listed.imaginary}) {
      require_no_diagonal(*entries, "skew-symmetric, but has a diagonal");
    }
  }
}

/// Sorts the rows of each column and sums repeats, in place.
inline void tidy_columns(Sparse& matrix, const std::string& source) {
  int* const starts = matrix.outerIndexPtr();
  int* const rows = matrix.innerIndexPtr();
  double* const values = matrix.valuePtr();
  std::vector<std::pair<int, double>> sorted;
  int size = 0;
  for (Eigen::Index column = 0; column < matrix.cols(); ++column) {
    const int begin = std::exchange(starts[column], size), end = starts[column + 1];
    if (!std::is_sorted(rows + begin, rows + end)) {
      sorted.clear();
      for (int at = begin; at < end; ++at) sorted.emplace_back(rows[at], values[at]);
      std::sort(sorted.begin(), sorted.end());
      for (int at = begin; at < end; ++at) std::tie(rows[at], values[at]) = sorted[at - begin];
    }
    for (int at = begin; at < end; ++at) {
      if (size > starts[column] && rows[size - 1] == rows[at]) {
        values[size - 1] += values[at];
        require(std::isfinite(values[size - 1]), source, ": the repeated entries of row ", rows[at] + 1, " overflow");
      } else {
        rows[size] = rows[at];
        values[size++] = values[at];
      }
    }
  }
  starts[matrix.cols()] = size;
  matrix.resizeNonZeros(size);
}

/// Mirrors a triangle, sums repeated entries and drops zeros. The entries are used up.
inline void assemble_listed(ListedMatrix& listed, const std::string& source, Sparse& matrix) {
  constexpr std::size_t most_entries = 1'000'000'000;  // mirrored, they still fit Eigen's indices
  require(listed.entries.size() <= most_entries, source, ": more entries than the limit of ", most_entries);
  const double mirror = listed.part == ListedPart::skew_triangle ? -1 : 1;
  const auto for_each_listed = [&](auto visit) {
    for (const ListedEntry& entry : listed.entries) {
      if (entry.value == 0) continue;
      visit(entry.row, entry.column, entry.value);
      if (listed.part != ListedPart::whole && entry.row != entry.column)
        visit(entry.column, entry.row, mirror * entry.value);
    }
  };
  matrix.resize(listed.rows, listed.columns);
  int* const starts = matrix.outerIndexPtr();
  for_each_listed([&](int /*row*/, int column, double /*value*/) { ++starts[column + 1]; });
  std::partial_sum(starts, starts + listed.columns + 1, starts);
  matrix.resizeNonZeros(starts[listed.columns]);
  std::vector<int> next(starts, starts + listed.columns);
  for_each_listed([&](int row, int column, double value) {
    matrix.innerIndexPtr()[next[column]] = row;
    matrix.valuePtr()[next[column]++] = value;
  });
  std::deque<ListedEntry>().swap(listed.entries);
  tidy_columns(matrix, source);
}

/// The same for the imaginary part.
inline void assemble_imaginary(ListedMatrix& listed, const std::string& source, Sparse& matrix) {
  ListedMatrix part{.rows = listed.rows,
                    .columns = listed.columns,
                    .part = listed.part == ListedPart::hermitian_triangle ? ListedPart::skew_triangle : listed.part};
  part.entries.swap(listed.imaginary);
  assemble_listed(part, source, matrix);
}

/// Averages a matrix with its transpose if no pair differs by more than its last digit.
inline void symmetrise_if_rounded(Sparse& matrix) {
  constexpr int least_digits = 5;  // Shorter numbers were typed, and are exact.
  if (asymmetry(matrix) == 0) return;
  int digits = 0;
  for_each_entry(matrix, [&](Index, Index, double value) {
    if (digits <= most_trusted_digits && std::isnormal(value))
      digits = std::max(digits, decimal_digits(value, static_cast<int>(std::floor(std::log10(std::abs(value))))));
  });
  const double digit = digits < least_digits ? 0 : std::pow(10.0, 1 - digits);
  if (resolved_skew(matrix, digit).nonZeros() == 0) symmetric_part(matrix).swap(matrix);
}

}  // namespace eventhb::detail
