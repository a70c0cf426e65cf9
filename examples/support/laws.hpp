// The bundled laws by name, for programs that take them from a file or the command line.
#pragma once

#include <map>
#include <sstream>

#include "eventhb/elements/backlash.hpp"
#include "eventhb/elements/bouc_wen.hpp"
#include "eventhb/elements/contact.hpp"
#include "eventhb/elements/contact_3d.hpp"
#include "eventhb/elements/coupled_contact.hpp"
#include "eventhb/elements/cubic.hpp"
#include "eventhb/elements/dahl.hpp"
#include "eventhb/elements/damped_stop.hpp"
#include "eventhb/elements/diode.hpp"
#include "eventhb/elements/friction.hpp"
#include "eventhb/elements/hertz.hpp"
#include "eventhb/elements/iwan.hpp"
#include "eventhb/elements/lugre.hpp"
#include "eventhb/elements/piecewise.hpp"
#include "eventhb/elements/segalman.hpp"
#include "eventhb/elements/sma.hpp"
#include "eventhb/elements/smooth_friction.hpp"
#include "eventhb/elements/unilateral.hpp"
#include "options.hpp"

namespace example {

template <class Law>
eventhb::Table table_of(const std::vector<std::string>& sliders) {
  Law law;
  if constexpr (requires { law.sliders; }) {
    for (const std::string& count : sliders) law.sliders = to_integer(count, "sliders");
  } else {
    require(sliders.empty(), "only iwan and segalman have sliders");
  }
  return eventhb::Table(law);
}

/// `sliders` holds their number, if that is given.
inline eventhb::Table bundled_law(const std::string& name, const std::vector<std::string>& sliders = {}) {
  using namespace eventhb;
  const std::map<std::string, Table (*)(const std::vector<std::string>&)> laws{
      {"backlash", table_of<Backlash>},
      {"bouc_wen", table_of<BoucWen>},
      {"contact", table_of<Contact>},
      {"contact_3d", table_of<Contact3d>},
      {"coupled_contact", table_of<CoupledContact>},
      {"cubic", table_of<Cubic>},
      {"dahl", table_of<Dahl>},
      {"damped_stop", table_of<DampedStop>},
      {"diode", table_of<Diode>},
      {"friction", table_of<Friction>},
      {"hertz", table_of<Hertz>},
      {"iwan", table_of<Iwan>},
      {"lugre", table_of<LuGre>},
      {"piecewise", table_of<Piecewise>},
      {"segalman", table_of<Segalman>},
      {"sma", table_of<Sma>},
      {"smooth_friction", table_of<SmoothFriction>},
      {"unilateral", table_of<Unilateral>}};
  std::string known;
  for (const auto& law : laws) known += (known.empty() ? "" : ", ") + law.first;
  require(laws.contains(name), "there is no law '" + name + "'; there are " + known);
  return laws.at(name)(sliders);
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

/// The parameters may also give the number of sliders, as in "sliders=20".
inline eventhb::Table named_law(const std::string& name, const std::string& parameters) {
  const std::string key = "sliders=";
  std::vector<std::string> sliders;
  std::string others;
  std::istringstream words(parameters);
  for (std::string word; words >> word;) {
    word.starts_with(key) ? sliders.push_back(word.substr(key.size())) : void(others += word + ' ');
  }
  return with_parameters(bundled_law(name, sliders), name, others);
}

}  // namespace example
