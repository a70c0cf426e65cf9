// What the reader of each format hands over: entries as the file lists them, and how the file stores symmetry.
#pragma once

#include <deque>
#include <string>
#include <string_view>
#include <unordered_map>
#include <vector>

#include "eventhb/io/detail/text_file.hpp"
#include "eventhb/io/dof_label.hpp"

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
};

struct ListedMatrix {
  std::string name{};  ///< in capitals; empty where the format has none
  long long line = 0;  ///< where it starts
  int rows = 0, columns = 0;
  ListedPart part = ListedPart::whole;
  bool has_end = true;                ///< whether the reader would have noticed missing lines
  std::string refusal{};              ///< why it cannot be used, though the others in its file can
  std::deque<ListedEntry> entries{};  ///< a deque grows without copying
  std::vector<DofLabel> labels{};
};

/// Numbers labels as they appear, then renumbers a matrix in their sorted order.
class LabelNumbering {
 public:
  int number(DofLabel label, const TextFile& file);
  void apply(ListedMatrix& matrix, bool to_columns) const;

 private:
  std::unordered_map<long long, int> numbers_;
  std::vector<DofLabel> labels_;
};

DofLabel read_label(const TextFile& file, std::string_view node, std::string_view direction);

/// Numbers laid out by a Fortran format such as (1P,4D20.12), starting on the next line.
class FortranFields {
 public:
  FortranFields(const TextFile& file, std::string_view format);

  void start(long long count, std::string_view what);
  std::string_view next(TextFile& file);
  double next_real(TextFile& file);

 private:
  std::size_t per_line_ = 1, width_ = 0, used_ = 0;
  int scale_ = 0;
  long long left_ = 0;
  std::string_view what_;
  TextFields fields_;
};

// Each format has a test for the line that gives it away, and a reader that starts on that line.
bool is_matrix_market(std::string_view line);
ListedMatrix read_matrix_market(TextFile& file);

bool is_harwell_boeing(std::string_view previous_line, std::string_view line);
ListedMatrix read_harwell_boeing(TextFile& file, std::string_view previous_line);

bool is_abaqus_substructure(std::string_view line);
std::deque<ListedMatrix> read_abaqus_substructure(TextFile& file);

bool is_nastran_op4(std::string_view line);
std::deque<ListedMatrix> read_nastran_op4(TextFile& file);

bool is_nastran_dmig(std::string_view line);
std::deque<ListedMatrix> read_nastran_dmig(TextFile& file);

/// Numbers without a header: dense rows, or the entry lists of CalculiX and Abaqus. `layout` is DENSE, ENTRIES or
/// empty.
ListedMatrix read_number_table(TextFile& file, std::string_view layout);

enum class MatrixRole { any, stiffness, mass, damping };

/// Recognises the format of "FILE[:NAME]", reads it, chooses the matrix and gives it the labels of a file beside it.
ListedMatrix read_listed(const std::string& source, MatrixRole role, const std::string& labels, int max_rows);

/// 1 to 6 for a digit, or for a name such as UX or ROTZ.
std::optional<int> parse_direction(std::string_view text);

/// The labels of a matrix with so many rows, from a `.dof`, a `.mapping` or a per-node map.
std::vector<DofLabel> read_label_file(const std::string& path, int rows, int max_rows);

}  // namespace eventhb::detail

#ifndef EVENTHB_COMPILED
#include "eventhb/io/impl/abaqus_substructure.hpp"
#include "eventhb/io/impl/formats.hpp"
#include "eventhb/io/impl/fortran_fields.hpp"
#include "eventhb/io/impl/harwell_boeing.hpp"
#include "eventhb/io/impl/labels.hpp"
#include "eventhb/io/impl/matrix_market.hpp"
#include "eventhb/io/impl/nastran_dmig.hpp"
#include "eventhb/io/impl/nastran_op4.hpp"
#include "eventhb/io/impl/number_table.hpp"
#endif
