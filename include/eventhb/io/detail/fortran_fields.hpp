// Fortran fills fields of a fixed width, and neighbours may touch: -5.06166620E-05-4.66496360E-07.
#pragma once

#include <algorithm>
#include <cmath>
#include <utility>

#include "eventhb/io/detail/text_file.hpp"

namespace eventhb::detail {

/// Numbers laid out by a Fortran format such as (1P,4D20.12), starting on the next line.
class FortranFields {
 public:
  FortranFields(const TextFile& file, std::string_view format) {
    int number = 0;
    bool has_letter = false;
    for (const char letter : upper_case(format) + ')') {
      if (is_digit(letter) && number < 1000) {
        number = 10 * number + (letter - '0');
      } else if (has_letter && (number > 0 || letter != 'S')) {
        width_ = number;
        break;
      } else if (letter == 'P') {
        scale_ = std::exchange(number, 0);
      } else if (std::string_view("IEDFG(").find(letter) != std::string_view::npos) {
        if (number > 0) per_line_ = std::exchange(number, 0);
        has_letter = letter != '(';
      }
    }
    if (width_ == 0 || scale_ > 9) file.fail(excerpt(format), " is not a Fortran format such as (5E16.8)");
  }

  void start(long long count, std::string_view what) {
    left_ = count;
    what_ = what;
    fields_.clear();
    used_ = 0;
  }

  std::string_view next(TextFile& file) {
    if (used_ == fields_.size()) {
      file.need(what_);
      const std::size_t count = std::min(per_line_, static_cast<std::size_t>(left_));
      // Blanks decide where they part all fields, since some programs do not keep to the width that they state.
      split_at_blanks(file.line(), fields_);
      if (fields_.size() != count) {
        if (file.line().size() <= (count - 1) * width_ || file.line().size() > count * width_) {
          file.fail("expected ", count, " numbers of width ", width_, " before ", what_);
        }
        fields_.clear();
        for (std::size_t i = 0; i < count; ++i) fields_.push_back(fixed_field(file.line(), i * width_, width_));
      }
      used_ = 0;
    }
    --left_;
    return fields_[used_++];
  }

  double next_real(TextFile& file) {
    const std::string_view field = next(file);
    const double value = file.real(field);
    // A scale factor acts only on numbers without an exponent.
    const bool scaled = scale_ != 0 && field.find_first_of("EeDd+-", 1) == std::string_view::npos;
    return scaled ? value / std::pow(10.0, scale_) : value;
  }

 private:
  std::size_t per_line_ = 1, width_ = 0, used_ = 0;
  int scale_ = 0;
  long long left_ = 0;
  std::string_view what_;
  TextFields fields_;
};

}  // namespace eventhb::detail
