// What the reader of each format hands over: entries as the file lists them, and how the file stores symmetry.
#pragma once

#include <algorithm>
#include <deque>
#include <string>
#include <vector>

#include "eventhb/io/assumption.hpp"
#include "eventhb/io/dof_label.hpp"
#include "eventhb/support/detail/message.hpp"

namespace eventhb::detail {

struct ListedEntry {
  int row = 0, column = 0;  // from 0
  double value = 0;
};

enum class ListedPart {
  whole,
  triangle,
  skew_triangle,
  unstated,  ///< a triangle unless some entry has its partner
  hermitian_triangle,
};

enum class MatrixRole { any, stiffness, mass, damping, load, structural_damping };

/// A reading that holds only under an assumption.
struct Doubt {
  Assumption assumption;
  std::string text;
};

inline bool is_assumed(Assumption assumption, const std::vector<Assumption>& assumed) {
  return std::find(assumed.begin(), assumed.end(), assumption) != assumed.end();
}

inline std::string how_to_assume(Assumption assumption) {
  return message("assume ", name(assumption), " (ReadOptions::assume, or --assume of fe_model)");
}

/// Throws unless the user has made the assumption.
inline void settle_doubt(const Doubt& doubt, const std::vector<Assumption>& assumed) {
  require(is_assumed(doubt.assumption, assumed), doubt.text, "; if that is right, ", how_to_assume(doubt.assumption));
}

struct ListedMatrix {
  std::string name{};  ///< empty where the format has none
  long long line = 0;  ///< where it starts
  int rows = 0, columns = 0;
  ListedPart part = ListedPart::whole;
  bool has_end = true;                ///< whether the reader would have noticed missing lines
  std::string refusal{};              ///< why it cannot be used, though the others in its file can
  std::deque<ListedEntry> entries{};  ///< a deque grows without copying
  std::vector<DofLabel> labels{};
  std::deque<ListedEntry> imaginary{};  ///< of a complex matrix, stored by the same rule
  std::vector<int> supports{};          ///< rows, from 0, that the file says are fixed
  std::vector<std::string> warnings{};  ///< of what changes no number
  std::vector<Doubt> doubts{};
  MatrixRole role = MatrixRole::any;  ///< where the file states it other than by the name

  /// Leaves out the parts that are zero.
  void add(int row, int column, double real_part, double imaginary_part = 0) {
    if (real_part != 0) entries.push_back({row, column, real_part});
    if (imaginary_part != 0) imaginary.push_back({row, column, imaginary_part});
  }
};

/// How a message about the matrix starts. A binary file has no lines.
inline std::string listed_title(const ListedMatrix& matrix, const std::string& path) {
  return message(path, matrix.line > 0 ? message(':', matrix.line) : "", ": the matrix", matrix.name.empty() ? "" : " ",
                 matrix.name);
}

}  // namespace eventhb::detail
