// The keywords of Abaqus that hold matrices and loads: *MATRIX INPUT with *MATRIX ASSEMBLE, a substructure, and *CLOAD.
// An unknown parameter of these is refused. *BOUNDARY is applied, and any other keyword that could change the model is
// a doubt.
#pragma once

#include <algorithm>
#include <cmath>
#include <map>
#include <optional>
#include <set>

#include "eventhb/io/detail/abaqus_substructure.hpp"
#include "eventhb/io/detail/abaqus_supports.hpp"
#include "eventhb/io/detail/assembly.hpp"
#include "eventhb/io/detail/labels.hpp"
#include "eventhb/io/detail/number_table.hpp"

namespace eventhb::detail {

inline bool is_abaqus_keyword(std::string_view line) {
  if (!trimmed(line).starts_with('*')) return false;
  const std::string name = compact_word(line.substr(0, line.find(',')));
  return name == "*USERELEMENT" || name == "*MATRIXINPUT" || name == "*MATRIXASSEMBLE" || name == "*MATRIX" ||
         name == "*CLOAD" || name == "*INCLUDE" || name == "*NODE";
}

class AbaqusKeywords {
 public:
  AbaqusKeywords(const std::string& path, int max_rows) : path_(path), lines_(path, max_rows) {}

  std::deque<ListedMatrix> read() {
    while (lines_.next_data()) {
      if (looks_like_entry(lines_.fields())) lines_.fail("this entry stands before the first keyword");
    }
    while (lines_.next_keyword()) read_keyword(lines_.keyword().name);
    if (substructure_) {
      if (blocks_.empty()) lines_.fail("the file ends before a *MATRIX block; it is truncated");
      for (const std::size_t block : blocks_) substructure_->label(matrices_[block]);
    }
    if (loads_.columns > 0) {
      load_numbering_.apply(loads_, false);
      matrices_.push_back(std::move(loads_));
    }
    if (matrices_.empty()) lines_.fail("found no *MATRIX INPUT, *USER ELEMENT or *CLOAD among the keywords");
    if (steps_ > 1 && has_step_boundary_) others_.insert("BOUNDARY");  // Nothing tells which step is meant.
    for (ListedMatrix& matrix : matrices_) {
      if (roles_.contains(matrix.name)) matrix.role = roles_.at(matrix.name);
      if (!others_.contains("BOUNDARY")) mark_supports(supports_.held(), matrix);
      doubt_others(matrix);
    }
    return std::move(matrices_);
  }

 private:
  /// Names, output and procedures, and materials as long as no element has them.
  static bool is_harmless(const Keyword& keyword) {
    const std::set<std::string_view> names{
        "HEADING",  "PREPRINT", "NODE",           "ELSET",       "SURFACE",       "AMPLITUDE",           "MATERIAL",
        "ELASTIC",  "DENSITY",  "ENDSTEP",        "STATIC",      "FREQUENCY",     "STEADYSTATEDYNAMICS", "MODALDYNAMIC",
        "DYNAMIC",  "RESTART",  "OUTPUT",         "NODEOUTPUT",  "ELEMENTOUTPUT", "NODEPRINT",           "ELPRINT",
        "NODEFILE", "ELFILE",   "MATRIXGENERATE", "MATRIXOUTPUT"};
    return names.contains(keyword.name) || (keyword.name == "UELPROPERTY" && keyword.parameters.size() == 1) ||
           is_other_load(keyword.name);
  }

  static bool is_other_load(const std::string& name) { return name == "DLOAD" || name == "DSLOAD"; }

  /// A load is changed only by other loads, and by the axes of its nodes.
  void doubt_others(ListedMatrix& matrix) const {
    std::string list;
    for (const std::string& name : matrix.role == MatrixRole::load ? other_loads_ : others_)
      list += (list.empty() ? "*" : ", *") + name;
    if (list.empty()) return;
    matrix.doubts.push_back({Assumption::ignored_cards, path_ + ": these keywords would not be applied: " + list});
  }

  static MatrixRole stated_role(const std::string& word) {
    if (word == "STIFFNESS") return MatrixRole::stiffness;
    if (word == "MASS") return MatrixRole::mass;
    if (word == "STRUCTURALDAMPING") return MatrixRole::structural_damping;
    return word == "VISCOUSDAMPING" ? MatrixRole::damping : MatrixRole::any;
  }

  void read_keyword(const std::string& name) {
    constexpr std::size_t most_named = 20, longest_name = 40;
    if (name == "MATRIXINPUT") return read_matrix_input();
    if (name == "CLOAD") return read_loads();
    if (name == "NSET") return supports_.read_set(lines_);
    if (is_other_load(name) || name == "TRANSFORM") other_loads_.insert(name);
    if (name == "STEP") {
      ++steps_;
    } else if (name == "BOUNDARY") {
      has_step_boundary_ |= steps_ > 0;
      if (!supports_.read_boundary(lines_)) others_.insert("BOUNDARY");
    } else if (name == "MATRIXASSEMBLE") {
      lines_.allow({"STIFFNESS", "MASS", "VISCOUSDAMPING", "STRUCTURALDAMPING"});
      for (const auto& [role, matrix] : lines_.keyword().parameters) roles_[compact_word(matrix)] = stated_role(role);
    } else if (name == "USERELEMENT") {
      if (substructure_) lines_.fail("a second *USER ELEMENT; keep one substructure in a file");
      substructure_.emplace(lines_);
    } else if (name == "MATRIX") {
      if (!substructure_) lines_.fail("*MATRIX needs a *USER ELEMENT before it, which gives its DOFs");
      blocks_.push_back(matrices_.size());
      matrices_.push_back(substructure_->read_block());
    } else if (substructure_ && substructure_->is_at_element()) {
      substructure_->read_element();
    } else if (!is_harmless(lines_.keyword()) && others_.size() < most_named) {
      others_.insert(name.substr(0, longest_name));
    }
  }

  void read_matrix_input() {
    const Keyword& keyword = lines_.keyword();
    const std::string type = keyword.has("TYPE") ? keyword.word("TYPE") : "SYMMETRIC";
    if (type != "SYMMETRIC" && type != "UNSYMMETRIC") {
      lines_.fail("TYPE is ", excerpt(type), ", not SYMMETRIC or UNSYMMETRIC");
    }
    const double scale = keyword.has("SCALEFACTOR") ? lines_.file().real(keyword.word("SCALEFACTOR")) : 1;
    ListedMatrix& matrix = matrices_.emplace_back(ListedMatrix{.name = keyword.word("NAME"),
                                                               .line = lines_.file().line_number(),
                                                               .has_end = false,
                                                               .role = stated_role(keyword.word("MATRIX"))});
    lines_.allow({"NAME", "TYPE", "SCALEFACTOR", "INPUT", "MATRIX"});
    LabelNumbering numbering;
    while (lines_.next_data()) {
      TextFile& file = lines_.file();
      const TextFields& fields = lines_.fields();
      if (fields.size() != 5) file.fail("expected node, direction, node, direction, value, not ", excerpt(file.line()));
      matrix.entries.push_back({numbering.number(read_label(file, fields[0], fields[1]), file),
                                numbering.number(read_label(file, fields[2], fields[3]), file),
                                scale * file.real(fields[4])});
      if (!std::isfinite(matrix.entries.back().value)) file.fail("the entry overflows with the SCALE FACTOR");
    }
    if (matrix.entries.empty()) matrix.refusal = "has no entries";
    numbering.apply(matrix, true);
    if (type == "SYMMETRIC") settle_symmetric(matrix);
  }

  /// Abaqus takes either triangle, or both if they are equal.
  void settle_symmetric(ListedMatrix& matrix) {
    if (!find_partnered_entry(matrix.entries)) {
      matrix.part = ListedPart::triangle;
      return;
    }
    ListedMatrix copy = matrix;
    Sparse values;
    assemble_listed(copy, lines_.file().path(), values);
    symmetrise_if_rounded(values);
    for_each_entry(values, [&](Index i, Index j, double value) {
      if (value == values.coeff(j, i) || !matrix.refusal.empty()) return;
      matrix.refusal =
          message("is said to be symmetric, but its triangles differ between ", label_text(matrix.labels[i]), " and ",
                  label_text(matrix.labels[j]), "; add TYPE=UNSYMMETRIC");
    });
  }

  /// Each block of real parts is a column.
  void read_loads() {
    const bool is_imaginary = lines_.keyword().has("IMAGINARY") || lines_.keyword().word("LOADCASE") == "2";
    if (loads_.columns == 0) loads_.line = lines_.file().line_number();
    if (!is_imaginary || loads_.columns == 0) ++loads_.columns;
    spare_matrices([&] { lines_.allow({"REAL", "IMAGINARY", "LOADCASE", "OP"}); });
    while (lines_.next_data() && loads_.refusal.empty()) spare_matrices([&] { read_load(is_imaginary); });
  }

  void read_load(bool is_imaginary) {
    TextFile& file = lines_.file();
    const TextFields& fields = lines_.fields();
    if (fields.size() != 3) file.fail("expected node, direction, force, not ", excerpt(file.line()));
    const int row = load_numbering_.number(read_label(file, fields[0], fields[1]), file);
    (is_imaginary ? loads_.imaginary : loads_.entries).push_back({row, loads_.columns - 1, file.real(fields[2])});
  }

  /// A load that is not read, such as one on a set, must not cost a deck its matrices.
  void spare_matrices(const std::function<void()>& read_part_of_load) {
    try {
      read_part_of_load();
    } catch (const std::invalid_argument& error) {
      loads_.refusal = message("cannot be read: ", error.what());
    }
  }

  std::string path_;
  DeckLines lines_;
  std::deque<ListedMatrix> matrices_;
  std::optional<AbaqusSubstructure> substructure_;
  std::vector<std::size_t> blocks_;  // the substructure's, among the matrices
  ListedMatrix loads_{.name = "CLOAD", .role = MatrixRole::load};
  LabelNumbering load_numbering_;
  std::map<std::string, MatrixRole> roles_;
  AbaqusSupports supports_;
  std::set<std::string> others_, other_loads_;
  int steps_ = 0;
  bool has_step_boundary_ = false;
};

inline std::deque<ListedMatrix> read_abaqus_keywords(const TextFile& file) {
  return AbaqusKeywords(file.path(), file.max_rows()).read();
}

}  // namespace eventhb::detail
