// The cells of reference/element_forces.csv.
#pragma once

#include <iterator>
#include <map>
#include <sstream>

#include "eventhb/elements/contact.hpp"
#include "eventhb/elements/cubic.hpp"
#include "eventhb/elements/friction.hpp"
#include "eventhb/elements/piecewise.hpp"
#include "eventhb/elements/sma.hpp"
#include "eventhb/elements/unilateral.hpp"

namespace support {

inline Eigen::VectorXd numbers(const std::string& cell) {
  std::istringstream words(cell);
  const std::vector<double> values{std::istream_iterator<double>(words), {}};
  return Eigen::Map<const Eigen::VectorXd>(values.data(), std::ssize(values));
}

inline eventhb::Table paper_law(const std::string& name) {
  using namespace eventhb;
  const std::map<std::string, Table> laws{{"cubic", Table(Cubic{})},
                                          {"piecewise", Table(Piecewise{})},
                                          {"unilateral", Table(Unilateral{})},
                                          {"friction", Table(Friction{})},
                                          {"sma", Table(Sma{})},
                                          {"contact", Table(Contact{})}};
  return laws.at(name);
}

inline eventhb::Table with_parameters(eventhb::Table table, const std::string& cell) {
  std::istringstream words(cell);
  for (std::string word; words >> word;) {
    const std::size_t equals = word.find('=');
    table.set_parameter(word.substr(0, equals), std::stod(word.substr(equals + 1)));
  }
  return table;
}

}  // namespace support
