// Fortran fills fields of a fixed width, and neighbours may touch: -5.06166620E-05-4.66496360E-07.
#pragma once

#include <algorithm>
#include <cmath>
#include <string>
#include <vector>

#include "eventhb/io/detail/fortran_format.hpp"
#include "eventhb/io/detail/listed_matrix.hpp"

namespace eventhb::detail {

/// Numbers laid out by a Fortran format such as (1P,4D20.12), starting on the next line.
class FortranFields {
 public:
  FortranFields(const TextFile& file, std::string_view format) : format_(file, format) {}

  void start(long long count, std::string_view what) {
    left_ = count;
    what_ = what;
    fields_.clear();
    used_ = lines_ = 0;
  }

  std::string_view next(TextFile& file) {
    if (used_ == fields_.size()) read_line(file);
    --left_;
    return fields_[used_++];
  }

  double next_real(TextFile& file) {
    std::string_view text = next(file);
    const FortranField& field = layout().fields[used_ - 1];
    // Old compilers write a blank for the plus of an exponent.
    std::string mended;
    if (const std::size_t gap = text.find(' '); gap != std::string_view::npos && ends_in_letter(text.substr(0, gap))) {
      text = mended.assign(text).erase(gap, 1);
    }
    const double value = file.real(text);
    int power = field.scale != 0 && text.find_first_of("EeDdQq+-", 1) == std::string_view::npos ? field.scale : 0;
    if (value != 0 && field.decimals > 0 && text.find_first_of(".,") == std::string_view::npos) {
      if (keeps_widths_) power += field.decimals;
      // Only an F field is written so. Elsewhere the writer may not have known of the rule.
      if (doubt_.empty() && keeps_widths_ && field.letter != 'F') {
        doubt_ = file.remark(
            excerpt(text),
            " has no decimal point; to read it as written, give the format 0 decimals. As in Fortran, its last ",
            field.decimals, " digits would be decimals");
      }
    }
    if (power == 0) return value;
    const double scaled = power > 0 ? value / std::pow(10.0, power) : value * std::pow(10.0, -power);
    if (!std::isfinite(scaled)) file.fail(excerpt(text), " overflows with the scale factor of its format");
    return scaled;
  }

  /// Adds the first doubt about a number, if there was one.
  void report(ListedMatrix& matrix) const {
    if (!doubt_.empty()) matrix.doubts.push_back({Assumption::implied_decimals, doubt_});
  }

 private:
  static bool ends_in_letter(std::string_view text) {
    return upper_letter(text.back()) == 'E' || upper_letter(text.back()) == 'D';
  }

  [[nodiscard]] const FortranLine& layout() const { return lines_ == 1 ? format_.first : format_.further; }

  void read_line(TextFile& file) {
    file.need(what_);
    ++lines_;
    used_ = 0;
    const std::string_view line = file.line();
    const std::vector<FortranField>& places = layout().fields;
    const std::size_t count = std::min(places.size(), static_cast<std::size_t>(left_));
    keeps_widths_ = true;
    // Blanks decide where they part all fields, since some programs do not keep to the width that they state.
    split_at_blanks(line, fields_);
    if (fields_.size() == count && std::none_of(fields_.begin(), fields_.end(), ends_in_letter)) {
      for (std::size_t i = 0; i < count; ++i) {
        const auto begin = static_cast<std::size_t>(fields_[i].data() - line.data());
        keeps_widths_ &= begin >= places[i].begin && begin + fields_[i].size() <= places[i].begin + places[i].width;
      }
      return;
    }
    const FortranField& last = places[count - 1];
    if (line.size() <= last.begin ||
        line.size() > (count == places.size() ? layout().width : last.begin + last.width)) {
      file.fail("expected ", count, " numbers of width ", last.width, " before ", what_);
    }
    fields_.clear();
    for (std::size_t i = 0; i < count; ++i) fields_.push_back(fixed_field(line, places[i].begin, places[i].width));
  }

  FortranFormat format_;
  std::size_t used_ = 0, lines_ = 0;
  long long left_ = 0;
  bool keeps_widths_ = true;
  std::string_view what_;
  std::string doubt_;
  TextFields fields_;
};

}  // namespace eventhb::detail
