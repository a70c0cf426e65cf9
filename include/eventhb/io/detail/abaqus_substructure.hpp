// The *SUBSTRUCTURE MATRIX OUTPUT of Abaqus: a *USER ELEMENT whose node numbers stand in comments, the directions of
// its nodes, and a *MATRIX block for each matrix. A block lists whole columns, or each down to the diagonal.
#pragma once

#include <algorithm>

#include "eventhb/io/detail/deck_lines.hpp"
#include "eventhb/io/detail/labels.hpp"

namespace eventhb::detail {

class AbaqusSubstructure {
 public:
  /// Reads the *USER ELEMENT at which the lines stand.
  explicit AbaqusSubstructure(DeckLines& lines) : lines_(lines) {
    lines.allow({"NODES", "LINEAR", "UNSYM", "TYPE", "COORDINATES", "PROPERTIES", "IPROPERTIES", "VARIABLES"});
    const Keyword& keyword = lines.keyword();
    type_ = keyword.word("TYPE");
    may_be_whole_ = keyword.has("UNSYM");
    count_ = lines.file().extent(keyword.word("NODES"), "NODES");
    lines.file().check_room(count_);
    lines.on_comment = [this](std::string_view comment) { read_comment(comment); };
    read_directions();
    lines.on_comment = nullptr;
    if (!nodes_.empty() && std::ssize(nodes_) != count_) {
      lines.fail("ELEMENT NODES lists ", nodes_.size(), " nodes, but NODES is ", count_);
    }
  }

  /// Whether the lines stand at the *ELEMENT that places it.
  [[nodiscard]] bool is_at_element() const {
    return lines_.keyword().name == "ELEMENT" && !type_.empty() && lines_.keyword().word("TYPE") == type_;
  }

  void read_element() {
    lines_.allow({"TYPE", "ELSET", "INPUT"});
    if (std::exchange(is_placed_, true)) lines_.fail("a second element of the type ", excerpt(type_), " is not read");
    nodes_.clear();
    while (lines_.next_data()) add_nodes(lines_.fields());
    if (std::ssize(nodes_) != count_ + 1LL) {
      lines_.fail("expected one element of the type ", excerpt(type_), ", with its number and ", count_, " nodes");
    }
    nodes_.erase(nodes_.begin());
  }

  /// The *MATRIX at which the lines stand, without labels.
  ListedMatrix read_block() {
    const int size = static_cast<int>(places_.size());
    ListedMatrix matrix{
        .name = lines_.keyword().word("TYPE"), .line = lines_.file().line_number(), .rows = size, .columns = size};
    lines_.allow({"TYPE", "INPUT"});
    while (lines_.next_data()) {
      for (const auto field : lines_.fields()) matrix.entries.push_back({0, 0, lines_.file().real(field)});
    }
    const long long count = std::ssize(matrix.entries), square = 1LL * size * size, triangle = (square + size) / 2;
    const bool whole = may_be_whole_ && count == square;
    if (!whole && count != triangle) {
      lines_.fail("the matrix ", excerpt(matrix.name), " has ", count, " values, but ", size, " DOFs need ", triangle,
                  may_be_whole_ ? message(" or ", square) : "", "; the file is truncated or inconsistent");
    }
    matrix.part = whole ? ListedPart::whole : ListedPart::triangle;
    auto entry = matrix.entries.begin();
    for (int column = 0; column < size; ++column) {
      for (int row = 0; row < (whole ? size : column + 1); ++row, ++entry) *entry = {row, column, entry->value};
    }
    return matrix;
  }

  /// Call at the end of the file, since the nodes may follow the blocks.
  void label(ListedMatrix& matrix) const {
    for (const DofLabel place : places_) {
      matrix.labels.push_back({nodes_.empty() ? place.node + 1 : nodes_[place.node], place.direction});
    }
    if (!nodes_.empty()) return;
    matrix.doubts.push_back(
        {Assumption::nodes_from_one, lines_.file().path() + ": the file lists no nodes, so its rows have no labels"});
  }

 private:
  void add_nodes(const TextFields& fields) {
    for (const auto field : fields) {
      nodes_.push_back(static_cast<int>(lines_.file().integer(field, "a node", -INT_MAX, INT_MAX)));
    }
  }

  void read_comment(std::string_view comment) {
    TextFields fields;
    split_at(',', comment, fields);
    if (fields.back().empty()) fields.pop_back();
    if (fields.empty()) return;
    const bool is_number = parse_integer(fields[0]).has_value();
    in_node_list_ = starts_with_word(fields[0], "ELEMENT NODES") || (in_node_list_ && is_number);
    if (in_node_list_ && is_number) add_nodes(fields);
  }

  /// A line of directions holds from its position in the node list (the first line: from the start) until the next.
  void read_directions() {
    std::vector<int> directions;
    int labelled = 0;
    const auto label_nodes_before = [&](long long end) {
      lines_.file().check_extent(std::ssize(places_) + (end - labelled) * std::ssize(directions), "the number of DOFs");
      for (; labelled < end; ++labelled) {
        for (const int direction : directions) places_.push_back({labelled, direction});
      }
    };
    for (bool first = true; lines_.next_data(); first = false) {
      in_node_list_ = false;
      const TextFields& fields = lines_.fields();
      if (!first) {
        label_nodes_before(lines_.file().integer(fields[0], "the position in the node list", labelled + 2, count_) - 1);
      }
      directions.clear();
      for (std::size_t i = first ? 0 : 1; i < fields.size(); ++i) {
        directions.push_back(static_cast<int>(lines_.file().integer(fields[i], "a direction", 1, last_direction)));
      }
    }
    label_nodes_before(count_);
    if (places_.empty()) lines_.fail("the directions of the nodes are missing; the file may be truncated");
  }

  DeckLines& lines_;
  std::string type_;
  int count_ = 0;
  bool may_be_whole_ = false, in_node_list_ = false, is_placed_ = false;
  std::vector<int> nodes_;
  std::vector<DofLabel> places_;  // of each row, with the position in `nodes_` for its node
};

}  // namespace eventhb::detail
