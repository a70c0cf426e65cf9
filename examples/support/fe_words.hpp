// The words of fe_model's command line: directions, elements, loads and contacts between faces.
#pragma once

#include <cctype>
#include <map>
#include <numbers>
#include <set>

#include "eventhb/elements/spline_spring.hpp"
#include "eventhb/mesh/faces.hpp"
#include "eventhb/mesh/vtk.hpp"
#include "eventhb/model/cyclic_structure.hpp"
#include "fe_warnings.hpp"
#include "laws.hpp"

namespace example {

namespace hb = eventhb;

/// What the names of DOFs refer to.
struct DofNames {
  const hb::StructuralMatrices& matrices;
  const std::optional<hb::Mesh>& mesh;
  const std::optional<hb::CyclicStructure>& wheel;
  const hb::ReadOptions& reading;

  hb::Direction dof(const std::string& text) const {
    const std::string next = "next:";
    if (text.starts_with(next)) {
      if (!wheel) throw std::invalid_argument("'" + text + "' needs --sectors");
      return wheel->next(dof(text.substr(next.size())));
    }
    const std::size_t dot = text.rfind('.');
    if (dot == std::string::npos) return row(text);
    if (!mesh || std::isalpha(static_cast<unsigned char>(text[0])) == 0) return matrices.dof(text);
    const std::string set = text.substr(0, dot);
    const std::vector<int> nodes = mesh->nodes_of(set);
    require(nodes.size() == 1, "the set " + set + " has " + std::to_string(nodes.size()) + " nodes, not one");
    return matrices.dof(std::to_string(mesh->numbers[nodes[0]]) + text.substr(dot));
  }

  Eigen::Index row(const std::string& text) const {
    const std::string prefix = "row:";
    if (text.starts_with(prefix)) return matrices.row(text.substr(prefix.size()));
    require(matrices.labels.empty(),
            "'" + text + "' may be a node or a row; write NODE.DIRECTION, or " + prefix + text);
    return matrices.row(text);
  }

  /// For a direction that starts with a minus and a DOF.
  void refuse_negative_node(const std::string& text) const {
    char* end = nullptr;
    const long node = std::strtol(text.c_str(), &end, 10);
    const auto is_at_node = [&](hb::DofLabel label) { return label.node == node; };
    require(*end != '.' || std::none_of(matrices.labels.begin(), matrices.labels.end(), is_at_node),
            "'" + text + "' may be the node " + std::to_string(node) + ", or a DOF negated; write 1*" + text +
                ", or -1*" + text.substr(1));
  }
};

inline std::vector<hb::Assumption> assumptions(const std::string& list) {
  std::vector<hb::Assumption> assumed;
  std::string known;
  for (const std::string_view name : hb::assumption_names) known.append(known.empty() ? "" : ", ").append(name);
  for (const std::string& word : list.empty() ? std::vector<std::string>() : split(list)) {
    const auto place = std::ranges::find(hb::assumption_names, word) - hb::assumption_names.begin();
    require(place < std::ssize(hb::assumption_names), "--assume: '" + word + "' is none of " + known);
    assumed.push_back(static_cast<hb::Assumption>(place));
  }
  return assumed;
}

inline hb::Direction direction(const std::string& text, const DofNames& names) {
  require(!text.empty(), "a direction is missing");
  hb::Direction sum;
  for (std::size_t place = 0; place < text.size();) {
    char* end = nullptr;
    double weight = std::strtod(&text[place], &end);
    if (*end == '*' && end != &text[place]) {
      place = end + 1 - text.data();
    } else {
      weight = text[place] == '-' ? -1 : 1;
      if (text[place] == '-' || text[place] == '+') ++place;
    }
    const std::size_t next = std::min(text.find_first_of("+-", place + 1), text.size());  // A node may be negative.
    if (place == 1 && text[0] == '-') names.refuse_negative_node(text.substr(0, next));
    sum = sum + weight * names.dof(text.substr(place, next - place));
    place = next;
  }
  return sum;
}

using Settings = std::multimap<std::string, std::string>;

/// Removes and returns the values of a key, in the order in which they were given.
inline std::vector<std::string> take(Settings& settings, const std::string& key) {
  std::vector<std::string> values;
  for (auto [entry, end] = settings.equal_range(key); entry != end; ++entry) values.push_back(entry->second);
  settings.erase(key);
  return values;
}

inline Settings settings_of(const std::string& option, const std::vector<std::string>& fields, std::size_t first) {
  Settings settings;
  for (std::size_t i = first; i < fields.size(); ++i) {
    const std::vector<std::string> pair = split(fields[i], '=');
    require(pair.size() == 2, option + ": '" + fields[i] + "' is not NAME=VALUE");
    const bool may_repeat = pair[0] == "at" || pair[0] == "break" || pair[0] == "piece";
    require(may_repeat || !settings.contains(pair[0]), option + ": " + pair[0] + " is given twice");
    settings.emplace(pair[0], pair[1]);
  }
  return settings;
}

inline bool take_rigid(const std::string& option, Settings& settings) {
  const std::vector<std::string> answers = take(settings, "rigid");
  const std::string answer = answers.empty() ? "no" : answers.back();
  require(answer == "yes" || answer == "no", option + ": rigid must be yes or no, not '" + answer + "'");
  return answer == "yes";
}

inline hb::Table law(const std::string& name, Settings& settings) {
  if (name != "spline_spring") return bundled_law(name, take(settings, "sliders"));
  hb::SplineSpring spring;
  for (const std::string& place : take(settings, "break")) spring.breaks.push_back(to_number(place, "break"));
  for (const std::string& piece : take(settings, "piece")) {
    spring.pieces.emplace_back();
    for (const std::string& factor : split(piece, ':')) spring.pieces.back().push_back(to_number(factor, "piece"));
  }
  return hb::Table(spring);
}

/// A default other than 0 means nothing in the user's units, unless the parameter has none. A rigid law has no
/// stiffness, and a preload sets the gap.
inline void require_parameters(const std::string& law_name, const hb::Table& table, const Settings& settings,
                               bool is_rigid, bool is_preloaded) {
  const std::set<std::string> without_unit{"mu", "n", "chi"}, stiffnesses{"kn", "kt", "stiffness"};
  std::string missing;
  for (const hb::NamedValue& parameter : table.parameters()) {
    const std::string& name = parameter.name;
    const bool is_set = settings.contains(name) || (is_rigid && stiffnesses.contains(name)) ||
                        (is_preloaded && name == "gap") || law_name == "spline_spring";
    if (!is_set && parameter.value != 0 && !without_unit.contains(name))
      missing += (missing.empty() ? "" : ", ") + name;
  }
  require(missing.empty(), "--element: " + law_name + " needs a value for " + missing);
}

inline void attach(hb::Structure& model, const std::string& text, const DofNames& names) {
  const std::vector<std::string> fields = split(text);
  Settings settings = settings_of("--element", fields, 1);
  hb::Directions inputs;
  for (const std::string& input : take(settings, "at")) inputs.push_back(direction(input, names));
  hb::Table table = law(fields[0], settings);
  const bool is_rigid = take_rigid("--element", settings);
  const std::vector<std::string> preloads = take(settings, "preload");
  require(preloads.empty() || settings.count("overlap") + settings.count("gap") == 0,
          "--element: preload sets the overlap or gap, so give only one of them");
  for (const auto& setting : settings) table.set_parameter(setting.first, to_number(setting.second, setting.first));
  require_parameters(fields[0], table, settings, is_rigid, !preloads.empty());
  const hb::Element element = is_rigid ? model.attach(hb::rigid(table), inputs) : model.attach(table, inputs);
  for (const std::string& force : preloads) model.preload(element, to_number(force, "preload"));
}

struct Load {
  hb::Direction direction;
  double size;
  hb::LoadOptions timing;
};

inline constexpr std::string_view load_file_prefix = "file:";

/// FILE[:NAME][#COLUMN].
inline hb::LoadVector load_from_file(const std::string& source, const DofNames& names) {
  const std::size_t mark = source.rfind('#');
  const bool has_column =
      mark != std::string::npos && source.find_first_not_of("0123456789", mark + 1) == std::string::npos;
  const int column = has_column ? to_integer(source.substr(mark + 1), "the column of " + source) : 0;
  require(!has_column || column > 0, "the columns of " + source + " count from 1");
  hb::LoadVector vector =
      hb::read_load(has_column ? source.substr(0, mark) : source, names.matrices, column, names.reading);
  warn(vector.warnings);
  return vector;
}

/// One, or two a quarter of a period apart for a complex vector.
inline std::vector<Load> loads(const std::string& option, const std::string& text, const DofNames& names) {
  const std::vector<std::string> fields = split(text);
  const bool is_static = option == "--static-load";
  require(fields.size() >= 2 && fields.size() <= (is_static ? 2 : 4),
          option + ": cannot read '" + text + "'; see --help");
  const double size = to_number(fields[1], option);
  const int harmonic = fields.size() > 2 ? to_integer(fields[2], option) : 1;
  const double phase = fields.size() > 3 ? to_number(fields[3], option) * std::numbers::pi / 180 : 0;
  if (!text.starts_with(load_file_prefix)) return {{direction(fields[0], names), size, {harmonic, phase}}};

  const hb::LoadVector vector = load_from_file(fields[0].substr(load_file_prefix.size()), names);
  require(!is_static || vector.imaginary.entries().empty(), option + ": " + fields[0] + " is complex");
  std::vector<Load> parts{{vector.real, size, {harmonic, phase}},
                          {vector.imaginary, size, {harmonic, phase + std::numbers::pi / 2}}};
  std::erase_if(parts, [](const Load& part) { return part.direction.entries().empty(); });
  return parts;
}

/// FIRST,SECOND,LAW,NAME=VALUE,... Adds its pairs and elements to `joint`. With `speeds`, the pressure may be P0:P1:P2.
inline void attach_faces(hb::Structure& model, const std::string& text, const hb::Mesh& mesh,
                         const std::optional<hb::SpeedRange>& speeds, hb::VtkOptions& joint) {
  const std::vector<std::string> fields = split(text);
  require(fields.size() >= 3 && (fields[2] == "coupled_contact" || fields[2] == "contact_3d"),
          "--contact: '" + text + "' does not begin with two faces and coupled_contact or contact_3d");
  Settings settings = settings_of("--contact", fields, 3);
  const bool is_rigid = take_rigid("--contact", settings);
  const std::vector<std::string> pressures = take(settings, "pressure");
  require(pressures.empty() || !settings.contains("overlap"),
          "--contact: pressure sets the overlap, so give only one of them");
  require(is_rigid || (settings.contains("kn") && settings.contains("kt")), "--contact needs kn and kt, or rigid=yes");
  const std::vector<hb::NodePair> pairs = hb::contact_pairs(mesh, fields[0], fields[1], {joint.wheel});
  const auto law_of = [&](const hb::NodePair& pair) {
    hb::Table table = bundled_law(fields[2]);
    table.set_parameter("overlap", -pair.gap);
    for (const auto& setting : settings) {
      const double value = to_number(setting.second, setting.first);
      table.set_parameter(setting.first, setting.first == "overlap" ? value - pair.gap
                                         : setting.first == "mu"    ? value
                                                                    : value * pair.area);
    }
    return table;
  };
  const std::string name = fields[0] + '/' + fields[1] + ' ';
  const std::vector<hb::Element> elements =
      is_rigid ? hb::attach_interface(
                     model, pairs, [&](const hb::NodePair& pair) { return hb::rigid(law_of(pair)); }, name)
               : hb::attach_interface(model, pairs, law_of, name);
  for (const std::string& list : pressures) {
    const std::vector<std::string> values = split(list, ':');
    require(values.size() == 1 || (values.size() == 3 && speeds),
            "--contact: the pressure is one number, or with --speeds P0:P1:P2");
    const auto at = [&](std::size_t k) { return to_number(values[k], "pressure"); };
    hb::preload_interface(
        model, elements, pairs,
        speeds && values.size() == 3 ? speeds->through({at(0), at(1), at(2)}) : hb::Expression(at(0)));
  }
  std::printf("%zu contacts between %s and %s\n", pairs.size(), fields[0].c_str(), fields[1].c_str());
  joint.pairs.insert(joint.pairs.end(), pairs.begin(), pairs.end());
  joint.contacts.insert(joint.contacts.end(), elements.begin(), elements.end());
}

}  // namespace example
