// What the form in the header of an OP4 matrix says about its entries.
#pragma once

#include <algorithm>
#include <string>

#include "eventhb/io/detail/listed_matrix.hpp"
#include "eventhb/support/detail/message.hpp"

namespace eventhb::detail {

/// Call once the entries are read.
inline void apply_op4_form(long long form, const std::string& path, ListedMatrix& matrix) {
  enum Form {
    square_form = 1,
    rectangular_form = 2,
    diagonal_form = 3,
    symmetric_form = 6,
    identity_form = 8,
    pseudo_identity_form = 9
  };
  const bool is_square = matrix.rows == matrix.columns;
  if (form == symmetric_form && is_square) {
    matrix.part = ListedPart::unstated;  // Nastran writes both triangles; other programs may not
  } else if (form == diagonal_form && (matrix.columns == 1 || matrix.rows == 1)) {
    for (auto* entries : {&matrix.entries, &matrix.imaginary}) {
      for (ListedEntry& entry : *entries) entry.row = entry.column = std::max(entry.row, entry.column);
    }
    matrix.rows = matrix.columns = std::max(matrix.rows, matrix.columns);
  } else if (form == identity_form && matrix.entries.empty()) {
    matrix.refusal = "is an identity (form 8) whose entries are not stored";
  } else if (form != square_form && form != rectangular_form && form != pseudo_identity_form &&
             !(is_square && (form == diagonal_form || form == identity_form))) {
    matrix.doubts.push_back(
        {Assumption::as_stored,
         message(path, ": the ", matrix.rows, " x ", matrix.columns, " matrix ", matrix.name, " has form ", form,
                 ", which may be that of a factor; it would be read as stored")});
  }
}

}  // namespace eventhb::detail
