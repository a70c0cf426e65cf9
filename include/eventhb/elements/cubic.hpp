// A cubic spring: f = stiffness x³.
#pragma once

#include "eventhb/states/table.hpp"

namespace eventhb {

struct Cubic {
  double stiffness = 1;

  void define(Table& table) const {
    const auto x = table.input("x");
    table.state("elastic", table.parameter("stiffness", stiffness) * pow(x, 3));
  }
};

}  // namespace eventhb
