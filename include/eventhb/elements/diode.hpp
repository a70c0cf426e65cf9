// An ideal diode with a forward drop and a resistance in series. The input is the voltage across both, and the
// output is the current: max(voltage - drop, 0) / resistance.
#pragma once

#include "eventhb/states/table.hpp"

namespace eventhb {

struct Diode {
  double drop = 0;
  double resistance = 1;

  void define(Table& table) const {
    const auto voltage = table.input("voltage");
    const auto forward = voltage - table.parameter("drop", drop);
    const auto r = table.parameter("resistance", resistance, std::numeric_limits<double>::min());

    const auto blocking = table.state("blocking", 0);
    const auto conducting = table.state("conducting", forward / r);

    table.transition({.from = blocking, .to = conducting, .when = forward > 0});
    table.transition({.from = conducting, .to = blocking, .when = forward < 0});
  }
};

}  // namespace eventhb
