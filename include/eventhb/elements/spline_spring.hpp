// A spring made of polynomial pieces between break points. Pieces that do not meet make the force jump.
#pragma once

#include "eventhb/states/table.hpp"
#include "eventhb/support/detail/message.hpp"

namespace eventhb {

struct SplineSpring {
  std::vector<double> breaks{};               ///< Ascending. They become the parameters break1, break2, ...
  std::vector<std::vector<double>> pieces{};  ///< One more than breaks, each [c0, c1, ...] of c0 + c1 x + ...

  void define(Table& table) const {
    detail::require(pieces.size() == breaks.size() + 1, breaks.size(), " breaks need ", breaks.size() + 1,
                    " pieces, not ", pieces.size());
    const auto x = table.input("x");

    std::vector<State> states;
    for (const std::vector<double>& piece : pieces) {
      Expression force;
      for (auto c = piece.rbegin(); c != piece.rend(); ++c) force = force * x + *c;
      states.push_back(table.state(detail::message("piece", states.size() + 1), force));
    }
    for (std::size_t i = 0; i < breaks.size(); ++i) {
      detail::require(i == 0 || breaks[i] > breaks[i - 1], "the break at ", breaks[i], " is not above the one before");
      const auto border = table.parameter(detail::message("break", i + 1), breaks[i]);
      table.transition({.from = states[i], .to = states[i + 1], .when = x > border});
      table.transition({.from = states[i + 1], .to = states[i], .when = x < border});
    }
  }
};

}  // namespace eventhb
