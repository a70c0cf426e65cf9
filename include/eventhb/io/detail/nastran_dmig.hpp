// The DMIG cards of Nastran, in small, large or free fields, among any other cards. Fields come in groups of four:
//   a header is (name, 0, form, type) (output type, polar, -, columns);
//   a column is (name, grid, component, -), then (grid, component, real part, imaginary part) for each entry.
#pragma once

#include <algorithm>
#include <map>

#include "eventhb/io/detail/labels.hpp"

namespace eventhb::detail {

inline bool is_nastran_dmig(std::string_view line) {
  if (!starts_with_word(line, "DMIG")) return false;
  // A title may start with the word too, but a card goes on with a separator or with blanks up to its second field.
  const std::string_view rest = trimmed(line).substr(4);
  return rest.find_first_of("*,\t") == 0 || rest.starts_with("  ") || rest.starts_with(" ,");
}

class DmigCards {
 public:
  explicit DmigCards(TextFile& file) : file_(file) {}

  std::deque<ListedMatrix> read() {
    do {
      if (starts_with_word(file_.line(), "ENDDATA")) break;
      read_line(file_.line().substr(0, file_.line().find('$')));
    } while (file_.next());
    end_card();
    std::deque<ListedMatrix> matrices;
    for (Draft& draft : drafts_) {
      finish(draft);
      matrices.push_back(std::move(draft.matrix));
    }
    return matrices;
  }

 private:
  struct Draft {
    ListedMatrix matrix{};
    long long form = 0;  // 0 until the header is read, which may follow the columns
    std::vector<DofLabel> columns{};
    LabelNumbering numbering{};
  };
  enum class Card { other, unnamed, header, empty_column, column };

  void read_line(std::string_view line) {
    if (trimmed(line).empty()) return;
    const std::string_view lead = split_card(line);
    if (!lead.empty() && lead[0] != '+' && lead[0] != '*') {
      end_card();
      card_ = is_nastran_dmig(line) ? Card::unnamed : Card::other;
    }
    for (std::size_t at = 0; at < fields_.size() && card_ != Card::other; at += 4) read_group(&fields_[at]);
  }

  /// Leaves the data fields, a multiple of four, and returns the field before them.
  std::string_view split_card(std::string_view line) {
    if (line.find(',') != std::string_view::npos) {
      split_at(',', line, fields_);
      const std::string_view lead = fields_.front();
      const std::size_t count = lead.find('*') == std::string_view::npos ? 8 : 4;
      fields_.erase(fields_.begin());
      if (fields_.size() == count + 1) fields_.pop_back();  // the mark of the continuation
      fields_.resize((fields_.size() + 3) / 4 * 4);
      return lead;
    }
    if (line.find('\t') != std::string_view::npos) {
      expanded_.clear();
      for (const char letter : line)
        expanded_.append(letter == '\t' ? 8 - expanded_.size() % 8 : 1, is_blank(letter) ? ' ' : letter);
      line = expanded_;
    }
    const std::string_view lead = fixed_field(line, 0, 8);
    const std::size_t width = lead.find('*') == std::string_view::npos ? 8 : 16;
    fields_.clear();
    for (std::size_t at = 8; at < 72; at += width) fields_.push_back(fixed_field(line, at, width));
    return lead;
  }

  void read_group(const std::string_view* group) {
    if (card_ == Card::unnamed) return start_card(group);
    ListedMatrix& matrix = draft_->matrix;
    if (card_ == Card::header) {
      if (!group[3].empty() && group[3] != "0") matrix.columns = file_.extent(group[3], "the number of columns");
      card_ = Card::other;
    } else if (!group[0].empty() || !group[1].empty() || !group[2].empty()) {
      const int row = draft_->numbering.number(label(group[0], group[1]), file_);
      matrix.entries.push_back({row, static_cast<int>(draft_->columns.size()) - 1, file_.real(group[2])});
      card_ = Card::column;
    }
  }

  void start_card(const std::string_view* group) {
    const std::string name = upper_case(group[0]);
    if (name.empty()) file_.fail("the DMIG card has no name");
    Draft*& draft = by_name_[name];
    if (draft == nullptr) draft = &drafts_.emplace_back(Draft{.matrix = {.name = name, .line = file_.line_number()}});
    draft_ = draft;
    if (file_.integer(group[1], "the grid", 0, INT_MAX) != 0) {
      draft->columns.push_back(label(group[1], group[2]));
      card_ = Card::empty_column;
      return;
    }
    if (draft->form != 0) file_.fail("a second header for the matrix ", excerpt(name));
    draft->form = file_.integer(group[2], "the form", 1, 9);
    if (file_.integer(group[3], "the type", 1, 4) > 2) draft->matrix.refusal = "is complex; only real ones are read";
    card_ = Card::header;
  }

  void end_card() const {
    if (card_ == Card::unnamed || card_ == Card::empty_column) {
      file_.fail("a DMIG column ends without an entry; the file is truncated or damaged");
    }
  }

  [[nodiscard]] DofLabel label(std::string_view grid, std::string_view component) const {
    return read_label(file_, grid, component.empty() ? "0" : component);
  }

  /// Until now an entry's column is the number of its card.
  void finish(Draft& draft) const {
    ListedMatrix& matrix = draft.matrix;
    const bool square = draft.form == 1 || draft.form == 6;
    if (draft.form == 0) matrix.refusal = "has no header card";
    if (draft.form != 0 && draft.form != 9 && !square)
      matrix.refusal = message("has form ", draft.form, ", not 1, 6 or 9");
    if (!matrix.refusal.empty()) return;
    std::vector<int> columns;
    for (const DofLabel column : draft.columns) {
      columns.push_back(square ? draft.numbering.number(column, file_) : column.node - 1);
      if (!square) matrix.columns = std::max(matrix.columns, column.node);
    }
    if (!square) file_.check_extent(matrix.columns, "the number of columns");
    for (ListedEntry& entry : matrix.entries) entry.column = columns[entry.column];
    draft.numbering.apply(matrix, square);
    matrix.part = draft.form == 6 ? ListedPart::triangle : ListedPart::whole;
    matrix.has_end = false;
  }

  TextFile& file_;
  std::deque<Draft> drafts_;
  std::map<std::string, Draft*> by_name_;
  Draft* draft_ = nullptr;
  Card card_ = Card::other;
  TextFields fields_;
  std::string expanded_;
};

inline std::deque<ListedMatrix> read_nastran_dmig(TextFile& file) { return DmigCards(file).read(); }

}  // namespace eventhb::detail
