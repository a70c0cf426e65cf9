// The DMIG cards of Nastran, in small, large or free fields, among any other cards. Fields come in groups of four:
//   a header is (name, 0, form, type) (output type, polar, -, columns);
//   a column is (name, grid, component, -), then (grid, component, real part, imaginary part) for each entry.
// In a polar matrix the two parts are the amplitude and the phase in degrees.
#pragma once

#include <algorithm>
#include <cmath>
#include <map>
#include <numbers>
#include <set>

#include "eventhb/io/detail/assembly.hpp"
#include "eventhb/io/detail/included_files.hpp"
#include "eventhb/io/detail/labels.hpp"
#include "eventhb/io/detail/nastran_cards.hpp"

namespace eventhb::detail {

inline bool is_nastran_card(std::string_view line, std::string_view name) {
  if (!starts_with_word(line, name)) return false;
  // A title may start with the word too, but a card goes on with a separator or with blanks up to its second field.
  const std::string_view rest = trimmed(line).substr(name.size());
  return rest.find_first_of("*,\t") == 0 || rest.starts_with("  ") || rest.starts_with(" ,");
}

inline bool is_nastran_dmig(std::string_view line) { return is_nastran_card(line, "DMIG"); }

/// A title may start with the word too, but goes on with neither a quote nor just a path.
inline bool is_nastran_include(std::string_view line) {
  constexpr std::string_view word = "INCLUDE";
  if (!starts_with_word(line, word)) return false;
  const std::string_view rest = trimmed(trimmed(line.substr(0, line.find('$'))).substr(word.size()));
  return rest.find_first_of("'\"") == 0 ||
         (rest.find(' ') == std::string_view::npos && rest.find_first_of("./") != std::string_view::npos);
}

class DmigCards {
 public:
  DmigCards(const std::string& path, int max_rows) : files_(path, max_rows) {}

  std::deque<ListedMatrix> read() {
    while (files_.next()) {
      const std::string_view line = file().line();
      if (starts_with_word(line, "ENDDATA") && !drafts_.empty()) break;
      if (is_nastran_include(line) || (starts_with_word(line, "INCLUDE") && !drafts_.empty())) {
        files_.include(included_name());
      } else {
        read_line(line.substr(0, line.find('$')));
      }
    }
    end_card();
    if (drafts_.empty()) file().fail("found no DMIG card, in the included files either");
    std::deque<ListedMatrix> matrices;
    for (Draft& draft : drafts_) {
      finish(draft);
      others_.apply(draft.matrix);
      matrices.push_back(std::move(draft.matrix));
    }
    return matrices;
  }

 private:
  struct Draft {
    ListedMatrix matrix{};
    long long form = 0;  // 0 until the header is read, which may follow the columns
    bool is_complex = false, is_polar = false;
    std::vector<DofLabel> columns{};
    std::vector<std::pair<std::size_t, double>> second_parts{};  // with the places of their entries
    LabelNumbering numbering{};
  };
  enum class Card { other, unnamed, header, empty_column, column };

  TextFile& file() { return files_.file(); }

  /// A name in quotes may go on over several lines.
  std::string included_name() {
    constexpr std::size_t longest_path = 4096;
    const std::string_view line = file().line_as_saved();
    const std::size_t open = line.find_first_of("'\"$");
    if (open == std::string_view::npos || line[open] == '$') {
      return std::string(trimmed(trimmed(line.substr(0, open)).substr(std::string_view("INCLUDE").size())));
    }
    const char quote = line[open];
    std::string name(trimmed(line.substr(open + 1)));
    while (name.find(quote) == std::string::npos) {
      if (name.size() > longest_path || !file().next()) file().fail("the name after INCLUDE has no closing quote");
      name += trimmed(file().line_as_saved());
    }
    return name.substr(0, name.find(quote));
  }

  void read_line(std::string_view line) {
    if (trimmed(line).empty()) return;
    const std::string_view lead = split_card(line);
    if (lead.starts_with('=') && card_ != Card::other) file().fail("the replication of a DMIG card by = is not read");
    if (!lead.empty() && lead[0] != '+' && lead[0] != '*') {
      end_card();
      card_ = is_nastran_dmig(line) ? Card::unnamed : Card::other;
      if (card_ == Card::other) others_.begin(file(), line, lead, fields_);
    }
    others_.add(fields_);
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
      draft_->is_polar = !group[1].empty() && file().integer(group[1], "POLAR", 0, INT_MAX) > 0;
      if (!group[3].empty() && group[3] != "0") matrix.columns = file().extent(group[3], "the number of columns");
      card_ = Card::other;
    } else if (std::any_of(group, group + 4, [](std::string_view field) { return !field.empty(); })) {
      const int row = draft_->numbering.number(label(group[0], group[1]), file());
      matrix.entries.push_back({row, static_cast<int>(draft_->columns.size()) - 1, file().real(group[2])});
      const double second_part = group[3].empty() ? 0 : file().real(group[3]);
      if (second_part != 0) draft_->second_parts.emplace_back(matrix.entries.size() - 1, second_part);
      card_ = Card::column;
    }
  }

  void start_card(const std::string_view* group) {
    const std::string name = upper_case(group[0]);
    if (name.empty()) file().fail("the DMIG card has no name");
    Draft*& draft = by_name_[name];
    if (draft == nullptr) draft = &drafts_.emplace_back(Draft{.matrix = {.name = name, .line = file().line_number()}});
    draft_ = draft;
    if (file().integer(group[1], "the grid", 0, INT_MAX) != 0) {
      draft->columns.push_back(label(group[1], group[2]));
      card_ = Card::empty_column;
      return;
    }
    if (draft->form != 0) file().fail("a second header for the matrix ", excerpt(name));
    draft->form = file().integer(group[2], "the form", 1, 9);
    draft->is_complex = file().integer(group[3], "the type", 1, 4) > 2;
    card_ = Card::header;
  }

  void end_card() {
    others_.end();
    if (card_ == Card::unnamed || card_ == Card::empty_column) {
      file().fail("a DMIG column ends without an entry; the file is truncated or damaged");
    }
  }

  DofLabel label(std::string_view grid, std::string_view component) {
    return read_label(file(), grid, component.empty() ? "0" : component);
  }

  /// The grid is the number of the column where the header's count allows that. Otherwise the columns are sorted.
  static std::vector<int> rectangular_columns(Draft& draft) {
    const std::set<DofLabel> distinct(draft.columns.begin(), draft.columns.end());
    const std::vector<DofLabel> sorted(distinct.begin(), distinct.end());
    const auto share_grid = [](DofLabel a, DofLabel b) { return a.node == b.node; };
    int& count = draft.matrix.columns;
    const bool by_grid =
        sorted.empty() ||
        (sorted.back().node <= count && std::adjacent_find(sorted.begin(), sorted.end(), share_grid) == sorted.end());
    if (count == 0) count = static_cast<int>(sorted.size());
    if (std::ssize(sorted) > count) {
      draft.matrix.refusal = message("has ", sorted.size(), " columns, but its header announces ", count);
    }
    std::vector<int> columns;
    for (const DofLabel column : draft.columns) {
      const auto rank = std::lower_bound(sorted.begin(), sorted.end(), column) - sorted.begin();
      columns.push_back(by_grid ? column.node - 1 : static_cast<int>(rank));
    }
    return columns;
  }

  static void add_second_parts(Draft& draft) {
    constexpr double half_turn = 180, degree = std::numbers::pi / half_turn;
    for (const auto& [place, second_part] : draft.second_parts) {
      ListedEntry& entry = draft.matrix.entries[place];
      // A phase of 180 degrees must leave no imaginary part by rounding.
      const double sine = std::fmod(second_part, half_turn) == 0 ? 0 : std::sin(degree * second_part);
      draft.matrix.add(entry.row, entry.column, 0, draft.is_polar ? entry.value * sine : second_part);
      if (draft.is_polar) entry.value *= std::cos(degree * second_part);
    }
  }

  /// Until now an entry's column is the number of its card.
  void finish(Draft& draft) {
    ListedMatrix& matrix = draft.matrix;
    const bool square = draft.form == 1 || draft.form == 6;
    if (!draft.is_complex && !draft.second_parts.empty()) matrix.refusal = "has a real type, but imaginary parts";
    if (draft.form != 2 && draft.form != 9 && !square) {
      matrix.refusal = draft.form == 0 ? "has no header card" : message("has form ", draft.form, ", not 1, 2, 6 or 9");
    }
    if (!matrix.refusal.empty()) return;
    std::vector<int> columns = square ? std::vector<int>() : rectangular_columns(draft);
    for (std::size_t k = 0; square && k < draft.columns.size(); ++k) {
      columns.push_back(draft.numbering.number(draft.columns[k], file()));
    }
    if (!square) file().check_extent(matrix.columns, "the number of columns");
    for (ListedEntry& entry : matrix.entries) entry.column = columns[entry.column];
    add_second_parts(draft);
    draft.numbering.apply(matrix, square);
    matrix.part = draft.form == 6 ? ListedPart::triangle : ListedPart::whole;
    matrix.has_end = false;
    if (has_repeated_entry(matrix.entries)) {
      matrix.doubts.push_back({Assumption::summed_repeats,
                               listed_title(matrix, file().path()) + " lists an entry twice, which would be summed"});
    }
  }

  IncludedFiles files_;
  OtherNastranCards others_;
  std::deque<Draft> drafts_;
  std::map<std::string, Draft*> by_name_;
  Draft* draft_ = nullptr;
  Card card_ = Card::other;
  TextFields fields_;
  std::string expanded_;
};

inline std::deque<ListedMatrix> read_nastran_dmig(const TextFile& file) {
  return DmigCards(file.path(), file.max_rows()).read();
}

}  // namespace eventhb::detail
