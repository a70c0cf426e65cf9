// The bundled laws by name, for programs that take them from a file or the command line.
#pragma once

#include <map>
#include <sstream>

#include "eventhb/elements/backlash.hpp"
#include "eventhb/elements/contact.hpp"
#include "eventhb/elements/contact_3d.hpp"
#include "eventhb/elements/cubic.hpp"
#include "eventhb/elements/damped_stop.hpp"
#include "eventhb/elements/diode.hpp"
#include "eventhb/elements/friction.hpp"
#include "eventhb/elements/hertz.hpp"
#include "eventhb/elements/iwan.hpp"
#include "eventhb/elements/piecewise.hpp"
#include "eventhb/elements/sma.hpp"
#include "eventhb/elements/unilateral.hpp"
#include "options.hpp"

namespace example {

inline eventhb::Table bundled_law(const std::string& name) {
  using namespace eventhb;
  const std::map<std::string, Table> laws{{"backlash", Table(Backlash{})},
                                          {"contact", Table(Contact{})},
                                          {"contact_3d", Table(Contact3d{})},
                                          {"cubic", Table(Cubic{})},
                                          {"damped_stop", Table(DampedStop{})},
                                          {"diode", Table(Diode{})},
                                          {"friction", Table(Friction{})},
                                          {"hertz", Table(Hertz{})},
                                          {"iwan", Table(Iwan{})},
                                          {"sma", Table(Sma{})},
                                          {"piecewise", Table(Piecewise{})},
                                          {"unilateral", Table(Unilateral{})}};
  std::string known;
  for (const auto& law : laws) known += (known.empty() ? "" : ", ") + law.first;
  require(laws.contains(name), "there is no law '" + name + "'; there are " + known);
  return laws.at(name);
}

/// `parameters` reads like "kt=0.35 limit=0.1", and must give every parameter of the law called `name`.
inline eventhb::Table with_parameters(eventhb::Table table, const std::string& name, const std::string& parameters) {
  std::vector<char> given(table.parameters().size());
  std::istringstream words(parameters);
  for (std::string word; words >> word;) {
    const std::vector<std::string> sides = split(word, '=');
    require(sides.size() == 2, "'" + word + "' is not of the form name=value");
    table.set_parameter(sides[0], to_number(sides[1], sides[0]));
    given[table.parameter_index(sides[0])] = 1;
  }
  for (std::size_t i = 0; i < given.size(); ++i) {
    require(given[i] != 0, "the law '" + name + "' needs a value for '" + table.parameters()[i].name + "'");
  }
  return table;
}

inline eventhb::Table named_law(const std::string& name, const std::string& parameters) {
  return with_parameters(bundled_law(name), name, parameters);
}

}  // namespace example
