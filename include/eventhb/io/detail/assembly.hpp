// From listed entries to compressed columns, by counting: time in proportion to the entries, and no second copy.
#pragma once

#include <Eigen/SparseCore>
#include <string>

#include "eventhb/io/detail/formats.hpp"

namespace eventhb::detail {

/// Settles whether the entries are one triangle or the whole. Refuses a stated triangle that is none.
void settle_listed_part(ListedMatrix& listed, const std::string& source);

/// Mirrors a triangle, sums repeated entries and drops zeros. The entries are used up.
void assemble_listed(ListedMatrix& listed, const std::string& source, Eigen::SparseMatrix<double>& matrix);

/// Averages a matrix with its transpose if the two differ by no more than five printed digits can.
void symmetrise_if_rounded(Eigen::SparseMatrix<double>& matrix);

}  // namespace eventhb::detail

#ifndef EVENTHB_COMPILED
#include "eventhb/io/impl/assembly.hpp"
#endif
