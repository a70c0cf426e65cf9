// The cards beside DMIG by which Nastran would change the model. Supports are applied, and any other is a doubt.
#pragma once

#include <algorithm>
#include <climits>
#include <initializer_list>
#include <map>
#include <set>
#include <string>
#include <vector>

#include "eventhb/io/detail/stated_supports.hpp"
#include "eventhb/io/detail/text_file.hpp"

namespace eventhb::detail {

class OtherNastranCards {
 public:
  /// At the first line of a card. `lead` is the field before its data.
  void begin(const TextFile& file, std::string_view line, std::string_view lead, const TextFields& fields) {
    end();
    std::string name = upper_case(lead.substr(0, lead.find_first_of("*= ")));
    const std::size_t equals = line.find('=');
    has_case_control_ |= name == "CEND";
    if (name == "SPC" && equals != std::string_view::npos) {
      selected_.insert(parse_integer(trimmed(line.substr(equals + 1))).value_or(0));
    } else if (is_among(name, {"SPC", "SPC1", "GRID"})) {
      open_ = {name, not_applied(file, name)};
    } else if (name == "PARAM" && fields.size() > 1) {
      name = upper_case(fields[0]);
      const bool scales = is_among(name, {"WTMASS", "CK2", "CM2", "CB2", "CP2"}) && parse_real(fields[1]) != 1.0;
      const bool damps = is_among(name, {"G", "ALPHA1", "ALPHA2"}) && parse_real(fields[1]) != 0.0;
      if (scales || damps) doubts_.try_emplace(name, not_applied(file, name));
    } else if (changes_model(name, line)) {
      doubts_.try_emplace(name, not_applied(file, name));
    }
  }

  /// Of each line of the present card.
  void add(const TextFields& fields) {
    if (!open_.name.empty()) open_.fields.insert(open_.fields.end(), fields.begin(), fields.end());
  }

  void end() {
    const OpenCard card = std::exchange(open_, {});
    if (card.name.empty()) return;
    const bool is_read = card.name == "GRID"  ? read_grid(card)
                         : card.name == "SPC" ? read_points(card)
                                              : read_list(card);
    if (!is_read) doubts_.try_emplace(card.name, card.remark);
    if (card.name != "GRID" && first_support_.empty()) first_support_ = card.remark;
  }

  /// After the last card.
  void apply(ListedMatrix& matrix) const {
    std::vector<HeldNodes> held = permanent_;
    const bool is_only_set = selected_.empty() && !has_case_control_ && sets_.size() == 1;
    const auto chosen = is_only_set             ? sets_.begin()
                        : selected_.size() == 1 ? sets_.find(*selected_.begin())
                                                : sets_.end();
    if (chosen != sets_.end()) held.insert(held.end(), chosen->second.begin(), chosen->second.end());
    if (chosen == sets_.end() && !sets_.empty()) {
      matrix.doubts.push_back(
          {Assumption::ignored_cards, first_support_ + ", since no single set of supports is selected"});
    }
    mark_supports(held, matrix);
    for (const auto& doubt : doubts_) matrix.doubts.push_back({Assumption::ignored_cards, doubt.second});
  }

 private:
  struct OpenCard {
    std::string name{}, remark{};
    std::vector<std::string> fields{};

    std::string_view operator[](std::size_t i) const { return i < fields.size() ? fields[i] : std::string_view(); }
  };

  static bool is_among(std::string_view word, std::initializer_list<std::string_view> words) {
    return std::find(words.begin(), words.end(), word) != words.end();
  }

  static std::string not_applied(const TextFile& file, const std::string& name) {
    return file.remark(name, " would not be applied");
  }

  static bool changes_model(const std::string& name, std::string_view line) {
    if (is_among(name, {"K2GG", "M2GG", "B2GG", "K42GG", "K2PP", "M2PP", "B2PP", "P2G"})) {
      return line.find_first_of("*,+") != std::string_view::npos;  // Several matrices, or a factor.
    }
    const std::string_view family = std::string_view(name).substr(0, name.find_first_of("0123456789"));
    return is_among(family, {"SPCADD", "SPCD",   "GRDSET", "MPC",    "MPCADD", "RBE",    "RBAR",  "RROD",   "RSPLINE",
                             "RTRPLT", "RJOINT", "CELAS",  "CDAMP",  "CMASS",  "CONM",   "CBUSH", "CVISC",  "CGAP",
                             "CBAR",   "CBEAM",  "CROD",   "CONROD", "CTUBE",  "CSHEAR", "CQUAD", "CQUADR", "CTRIA",
                             "CTRIAR", "CHEXA",  "CPENTA", "CTETRA", "CPYRAM", "CWELD",  "CFAST", "GENEL"});
  }

  /// Components are digits, and a scalar point has none.
  static bool hold(std::string_view first, std::string_view last, std::string_view components,
                   std::vector<HeldNodes>& held) {
    HeldNodes nodes{parse_integer(first).value_or(0), parse_integer(last).value_or(0)};
    if (nodes.first < 1 || nodes.last < nodes.first ||
        components.find_first_not_of("0123456") != std::string_view::npos)
      return false;
    for (const char digit : components.empty() ? "0" : components) nodes.directions.set(digit - '0');
    held.push_back(nodes);
    return true;
  }

  std::vector<HeldNodes>& set_of(const OpenCard& card) { return sets_[parse_integer(card[0]).value_or(0)]; }

  /// ID CP X Y Z CD PS
  bool read_grid(const OpenCard& card) {
    return card[6].empty() || card[6] == "0" || hold(card[0], card[0], card[6], permanent_);
  }

  /// SID, then G C D twice.
  bool read_points(const OpenCard& card) {
    const auto read = [&](std::size_t at) {
      const bool is_at_zero = card[at + 2].empty() || parse_real(card[at + 2]) == 0.0;
      return is_at_zero && hold(card[at], card[at], card[at + 1], set_of(card));
    };
    return read(1) && (card[4].empty() || read(4));
  }

  /// SID C, then grids, or G THRU G.
  bool read_list(const OpenCard& card) {
    if (upper_case(card[3]) == "THRU") return hold(card[2], card[4], card[1], set_of(card));
    bool is_read = true;
    for (std::size_t i = 2; i < card.fields.size(); ++i)
      is_read &= card[i].empty() || hold(card[i], card[i], card[1], set_of(card));
    return is_read;
  }

  OpenCard open_;
  std::map<std::string, std::string> doubts_;  // One for each kind of card.
  std::map<long long, std::vector<HeldNodes>> sets_;
  std::vector<HeldNodes> permanent_;
  std::set<long long> selected_;
  std::string first_support_;
  bool has_case_control_ = false;
};

}  // namespace eventhb::detail
