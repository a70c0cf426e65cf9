// *BOUNDARY beside the matrices of Abaqus, on nodes and on the sets of *NSET.
#pragma once

#include <climits>
#include <map>
#include <optional>
#include <string>
#include <vector>

#include "eventhb/io/detail/deck_lines.hpp"
#include "eventhb/io/detail/stated_supports.hpp"

namespace eventhb::detail {

class AbaqusSupports {
 public:
  /// Reads the *NSET at which the lines stand. One that is not made of plain numbers stays unknown.
  void read_set(DeckLines& lines) {
    const Keyword& keyword = lines.keyword();
    const bool generates = keyword.has("GENERATE");
    Set& set = sets_[keyword.word("NSET")];
    set.is_known &= !keyword.has("ELSET") && !keyword.has("INSTANCE") && !keyword.has("INPUT");
    while (lines.next_data()) {
      std::vector<long long> numbers;
      for (const std::string_view field : lines.fields()) numbers.push_back(whole_number(field, set.is_known));
      if (generates && numbers.size() == 2) numbers.push_back(1);
      set.is_known &= !generates || (numbers.size() == 3 && numbers[2] > 0);
      if (generates && set.is_known) set.nodes.push_back({numbers[0], numbers[1], numbers[2]});
      for (std::size_t i = 0; i < numbers.size() && !generates; ++i) set.nodes.push_back({numbers[i], numbers[i]});
    }
  }

  /// Reads the *BOUNDARY at which the lines stand. False if it does more than hold known nodes at zero.
  bool read_boundary(DeckLines& lines) {
    constexpr std::size_t most_ranges = 10'000'000;
    const Keyword& keyword = lines.keyword();
    bool is_plain = keyword.parameters.empty() || (keyword.parameters.size() == 1 && keyword.word("OP") == "MOD");
    while (lines.next_data() && is_plain) {
      const TextFields& fields = lines.fields();
      const auto directions = directions_of(fields, is_plain);
      const auto set = sets_.find(compact_word(fields[0]));
      const bool is_set = set != sets_.end() && set->second.is_known;
      const long long node = is_set ? 0 : whole_number(fields[0], is_plain);
      for (HeldNodes nodes : is_set ? set->second.nodes : std::vector<HeldNodes>{{node, node}}) {
        nodes.directions = directions;
        if (is_plain) held_.push_back(nodes);
      }
      if (held_.size() > most_ranges) lines.fail("the supports list more than ", most_ranges, " nodes");
    }
    return is_plain;
  }

  const std::vector<HeldNodes>& held() const { return held_; }

 private:
  struct Set {
    std::vector<HeldNodes> nodes;
    bool is_known = true;
  };

  static long long whole_number(std::string_view field, bool& is_sound) {
    const long long number = parse_integer(field).value_or(LLONG_MAX);
    is_sound &= number >= -INT_MAX && number <= INT_MAX;
    return is_sound ? number : 0;
  }

  /// From `node, first[, last[, value]]` or `node, TYPE`.
  static std::bitset<last_direction + 1> directions_of(const TextFields& fields, bool& is_plain) {
    const std::map<std::string, std::string_view> types{{"ENCASTRE", "123456"}, {"PINNED", "123"}, {"XSYMM", "156"},
                                                        {"YSYMM", "246"},       {"ZSYMM", "345"},  {"XASYMM", "234"},
                                                        {"YASYMM", "135"},      {"ZASYMM", "126"}};
    std::bitset<last_direction + 1> directions;
    is_plain &= fields.size() >= 2 && (fields.size() < 4 || parse_real(fields[3]) == 0.0);
    if (!is_plain) return directions;
    if (const auto type = types.find(compact_word(fields[1])); type != types.end()) {
      for (const char digit : type->second) directions.set(digit - '0');
      return directions;
    }
    const long long first = whole_number(fields[1], is_plain);
    const long long last = fields.size() > 2 && !fields[2].empty() ? whole_number(fields[2], is_plain) : first;
    is_plain &= 0 <= first && first <= last && last <= last_direction;
    for (long long direction = first; direction <= last && is_plain; ++direction) directions.set(direction);
    return directions;
  }

  std::map<std::string, Set> sets_;
  std::vector<HeldNodes> held_;
};

}  // namespace eventhb::detail
