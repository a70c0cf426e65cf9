// What a file can leave open. A reader refuses to guess, and names the assumption that would let it go on.
#pragma once

#include <array>
#include <cstddef>
#include <string_view>

namespace eventhb {

enum class Assumption {
  summed_repeats,    ///< An entry that is listed again adds to itself; the list is one matrix, not several in a row.
  mirrored_entries,  ///< A list with entries on both sides of the diagonal, and no partners, is of a symmetric matrix.
  implied_decimals,  ///< A number without a point in Fortran's E or D field ends in the format's decimals.
  ignored_cards,     ///< Constraints, elements and factors beside the matrices are not to be applied.
  complete_lists,    ///< Last DOFs without stiffness, or without mass, are meant; no list is truncated.
  nodes_from_one,    ///< The nodes of a substructure that lists none count from 1.
  as_stored,         ///< A matrix that may be a factor, or hold more or less than a stiffness, is the one meant.
  held_loads,        ///< Forces on DOFs that the model lacks act on supports, and are left out.
};

inline constexpr std::array<std::string_view, 8> assumption_names{
    "summed_repeats", "mirrored_entries", "implied_decimals", "ignored_cards",
    "complete_lists", "nodes_from_one",   "as_stored",        "held_loads"};

constexpr std::string_view name(Assumption assumption) {
  return assumption_names[static_cast<std::size_t>(assumption)];
}

}  // namespace eventhb
