// The .full file of ANSYS. Its header points to the matrices, the load and the DOFs of each node. A matrix is two
// records for each equation: the indices in one triangle, and their values. The solver's order of the equations is its
// own affair, so they are sorted by node and direction.
#pragma once

#include <algorithm>
#include <array>
#include <cstdlib>
#include <string>
#include <utility>
#include <vector>

#include "eventhb/io/detail/ansys_records.hpp"
#include "eventhb/io/detail/binary_listing.hpp"
#include "eventhb/io/detail/labels.hpp"

namespace eventhb::detail {

inline constexpr const char* ansys_text_export = "export the matrices by HBMAT,k,hb,,ASCII,STIFF,NO,YES in /AUX2";

class AnsysFull {
 public:
  static constexpr long long file_number = 4;

  AnsysFull(BinaryFile& file, bool big_endian, BinaryListing& listing)
      : file_(file), big_endian_(big_endian), listing_(listing) {}

  void read() {
    file_.recognise_as("ANSYS .full file");
    AnsysRecords records(file_, big_endian_, 0);
    records.next_integers(longest_header);
    header_ = records.next_integers(longest_header);
    check_header();
    read_equations(records);
    read_matrix("STIFFNESS", pair(stiffness_at), pair(stiffness_terms));
    read_matrix("MASS", pair(mass_at), pair(mass_terms, mass_terms_high));
    read_matrix("DAMPING", pair(damping_at), pair(damping_terms, damping_terms_high));
    read_load();
  }

 private:
  /// Places in the header, from 1. A pointer or a number of terms is two words, the low one first.
  enum Item {
    assembly = 1,
    equations = 2,
    analysis = 5,
    stiffness_terms = 9,
    lumped = 11,
    unsymmetric = 14,
    stiffness_at = 19,
    constraint_equations = 21,
    mass_terms_high = 22,
    end_at = 23,
    imaginary_load_at = 25,
    mass_at = 27,
    damping_at = 29,
    mass_terms = 34,
    damping_terms = 35,
    dofs_at = 36,
    load_at = 38,
    damping_terms_high = 40,
    equations_of_all_domains = 62,
    imaginary_stiffness_at = 85,
  };
  enum Analysis { buckling = 1, harmonic = 3, transient = 4 };
  static constexpr long long longest_header = 1000;

  /// Older headers are shorter.
  [[nodiscard]] long long item(int place) const {
    return place <= std::ssize(header_) ? static_cast<long long>(header_[place - 1]) : 0;
  }
  [[nodiscard]] long long pair(int low, int high) const {
    return capped_count(static_cast<std::uint64_t>(item(high)) << 32U | static_cast<std::uint32_t>(item(low)));
  }
  [[nodiscard]] long long pair(int low) const { return pair(low, low + 1); }

  void check_header() {
    if (item(assembly) >= 0) file_.fail("is of the frontal solver, and holds no assembled matrix; use the sparse one");
    file_.check_range(0, pair(end_at) * ansys_word);
    size_ = item(equations);
    if (size_ > listing_.max_rows()) {
      file_.fail("has ", size_, " equations, above the limit of ", listing_.max_rows(), " (max_rows)");
    }
    if (size_ < 1 || size_ > file_.size()) file_.damaged("it announces ", size_, " equations");
    if (item(unsymmetric) != 0) file_.fail("holds unsymmetric matrices, which are not read; ", ansys_text_export);
    if (item(constraint_equations) != 0) {
      file_.fail("holds constraint equations, which are not read; ", ansys_text_export);
    }
    if (item(equations_of_all_domains) > size_) {
      file_.fail("holds one domain of a distributed solution; join the files by COMBINE,FULL in /AUX2");
    }
  }

  /// From the numbers that ANSYS gives its DOFs to those of a label.
  [[nodiscard]] int direction_of(long long dof) const {
    constexpr int last_rotation = 6;
    constexpr std::array<std::pair<int, const char*>, 5> others{
        {{16, "WARP"}, {19, "PRES"}, {20, "TEMP"}, {21, "VOLT"}, {22, "MAG"}}};
    if (dof >= 1 && dof <= last_rotation) return static_cast<int>(dof);
    for (const auto& [number, name] : others) {
      if (number == dof) return parse_direction(name).value_or(0);
    }
    file_.fail("has DOFs of the kind ", dof, ", which is not read; ", ansys_text_export);
  }

  void read_equations(AnsysRecords& records) {
    const std::vector<double> kinds = records.next_integers(longest_header);
    const std::vector<double> nodes = records.next_integers(file_.size());
    AnsysRecords dof_records(file_, big_endian_, pair(dofs_at));
    const std::vector<double> counts = dof_records.next_integers(std::ssize(nodes));
    const std::vector<double>& dofs = dof_records.next_integers(size_);  // negative where fixed

    // A DOF is given by its kind or by its place in the list of kinds. For a solid or a shell the two are the same.
    const bool by_kind = std::all_of(dofs.begin(), dofs.end(), [&](double dof) {
      return std::find(kinds.begin(), kinds.end(), std::abs(dof)) != kinds.end();
    });
    std::vector<std::pair<DofLabel, int>> sorted;
    for (std::size_t node = 0; node < counts.size(); ++node) {
      for (int i = 0; i < counts[node]; ++i) {
        if (sorted.size() == dofs.size()) file_.damaged("its nodes have more DOFs than it has equations");
        auto dof = static_cast<long long>(std::abs(dofs[sorted.size()]));
        if (!by_kind && (dof < 1 || dof > std::ssize(kinds))) file_.damaged("it does not list the DOF ", dof);
        if (!by_kind) dof = static_cast<long long>(kinds[dof - 1]);
        sorted.emplace_back(DofLabel{static_cast<int>(nodes[node]), direction_of(dof)},
                            static_cast<int>(sorted.size()));
      }
    }
    if (std::ssize(sorted) != size_) {
      file_.fail("has ", size_, " equations, but its nodes have ", sorted.size(), " DOFs; ", ansys_text_export);
    }
    std::sort(sorted.begin(), sorted.end());
    rows_.resize(size_);
    for (const auto& [label, equation] : sorted) {
      rows_[equation] = static_cast<int>(labels_.size());
      if (dofs[equation] < 0) supports_.push_back(rows_[equation]);
      labels_.push_back(label);
    }
  }

  ListedMatrix& start(const std::string& name, long long columns, long long numbers) {
    ListedMatrix& matrix = listing_.start(name, size_, columns, numbers);
    matrix.labels = labels_;
    matrix.supports = supports_;
    return matrix;
  }

  void read_matrix(const std::string& name, long long first, long long terms) {
    const bool may_be_diagonal = name == "MASS" && item(lumped) != 0;
    if (first == 0 || (terms == 0 && !may_be_diagonal)) return;
    if (name == "MASS" && item(analysis) == buckling) {
      return listing_.refuse(name, "is the stress stiffness of a buckling analysis; run a modal one");
    }
    ListedMatrix& matrix = start(name, size_, terms);
    if (!matrix.refusal.empty()) return;
    matrix.part = ListedPart::triangle;
    if (name == "STIFFNESS") doubt_stiffness(matrix);
    if (!may_be_diagonal || !read_diagonal(matrix, first)) read_triangle(matrix, first, terms);
  }

  void doubt_stiffness(ListedMatrix& matrix) const {
    const auto doubt = [&](std::string_view cause) {
      matrix.doubts.push_back(
          {Assumption::as_stored, message(file_.path(), cause, "; the stiffness would be read as stored")});
    };
    if (item(analysis) == harmonic || item(analysis) == transient) {
      doubt(
          " is of a harmonic or transient analysis, whose stiffness may include inertia and damping, unlike that of a "
          "modal one");
    }
    if (pair(imaginary_stiffness_at) != 0) doubt(" also holds structural damping, which is not read");
  }

  /// False if the matrix starts with indices, as any other.
  bool read_diagonal(ListedMatrix& matrix, long long first) {
    AnsysRecords records(file_, big_endian_, first);
    const std::vector<double>& values = records.next(size_);
    if (records.has_integers()) return false;
    if (std::ssize(values) != size_) file_.damaged("its lumped mass has ", values.size(), " of ", size_, " terms");
    for (long long i = 0; i < size_; ++i) listing_.add(matrix, rows_[i], rows_[i], values[i]);
    return true;
  }

  void read_triangle(ListedMatrix& matrix, long long first, long long terms) {
    AnsysRecords records(file_, big_endian_, first);
    std::vector<double> indices;
    long long found = 0;
    for (long long equation = 0; equation < size_ && found <= terms; ++equation) {
      indices = records.next_integers(size_);
      const std::vector<double>& values = records.next(2 * std::ssize(indices));
      if (!values.empty() && values.size() == 2 * indices.size()) {
        return listing_.give_up(matrix, message("is complex, which is not read from a .full; ", ansys_text_export));
      }
      if (values.size() != indices.size()) file_.damaged("equation ", equation + 1, " lacks values");
      for (std::size_t i = 0; i < indices.size(); ++i) {
        if (indices[i] < 1 || indices[i] > static_cast<double>(size_)) file_.damaged("it has the index ", indices[i]);
        listing_.add(matrix, rows_[static_cast<std::size_t>(indices[i]) - 1], rows_[equation], values[i]);
      }
      found += std::ssize(indices);
    }
    if (found != terms) file_.damaged("its ", matrix.name, " does not have the ", terms, " terms that it announces");
  }

  void read_load() {
    if (pair(load_at) == 0) return;
    ListedMatrix& matrix = start("LOAD", 1, size_);
    for (const Item part : {load_at, imaginary_load_at}) {
      if (pair(part) == 0 || !matrix.refusal.empty()) continue;
      AnsysRecords records(file_, big_endian_, pair(part));
      const std::vector<double>& values = records.next(2 * size_);
      if (std::ssize(values) != size_) {
        return listing_.give_up(matrix, message("has ", values.size(), " numbers for ", size_, " equations"));
      }
      for (long long i = 0; i < size_; ++i) {
        listing_.add(matrix, rows_[i], 0, part == load_at ? values[i] : 0, part == load_at ? 0 : values[i]);
      }
    }
  }

  BinaryFile& file_;
  bool big_endian_;
  BinaryListing& listing_;
  std::vector<double> header_;
  long long size_ = 0;
  std::vector<int> rows_;  // of each equation
  std::vector<DofLabel> labels_;
  std::vector<int> supports_;
};

}  // namespace eventhb::detail
