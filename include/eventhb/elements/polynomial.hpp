// A polynomial of several inputs and outputs, as in a geometrically nonlinear reduced model:
// force j = Σ coefficients[j][t] Π x_i^exponents[t][i], summed over the terms t.
#pragma once

#include "eventhb/states/limits.hpp"
#include "eventhb/states/table.hpp"

namespace eventhb {

struct Polynomial {
  std::vector<std::vector<int>> exponents{};        ///< A row for each term, with an entry for each input.
  std::vector<std::vector<double>> coefficients{};  ///< A row for each output, with an entry for each term.

  void define(Table& table) const {
    using detail::require;
    require(!exponents.empty() && !coefficients.empty(), "a polynomial needs exponents and coefficients");
    require(exponents.size() <= limits::terms, "a polynomial has at most ", limits::terms, " terms");
    std::vector<Expression> inputs, terms, forces;
    while (inputs.size() < exponents[0].size()) inputs.push_back(table.input(detail::message("x", inputs.size() + 1)));
    for (const std::vector<int>& powers : exponents) {
      require(powers.size() == inputs.size(), "term ", terms.size() + 1, " has ", powers.size(),
              " exponents, but the first has ", inputs.size());
      Expression& term = terms.emplace_back(1);
      for (std::size_t i = 0; i < inputs.size(); ++i) {
        require(powers[i] >= 0 && powers[i] <= limits::degree, "term ", terms.size(), " has the exponent ", powers[i],
                ", which is not between 0 and ", limits::degree);
        if (powers[i] > 0) term = term * pow(inputs[i], powers[i]);
      }
    }
    for (const std::vector<double>& row : coefficients) {
      require(row.size() == terms.size(), "output ", forces.size() + 1, " has ", row.size(), " coefficients for ",
              terms.size(), " terms");
      forces.push_back(sum(row.data(), terms.data(), terms.size()));
    }
    table.state("elastic", forces);
  }

 private:
  // By halves, which keeps the expression shallow.
  static Expression sum(const double* factors, const Expression* terms, std::size_t count) {
    if (count == 1) return *factors * *terms;
    const std::size_t half = count / 2;
    return sum(factors, terms, half) + sum(factors + half, terms + half, count - half);
  }
};

}  // namespace eventhb
