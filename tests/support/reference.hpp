// The tables of expected results in tests/reference.
#pragma once

#include <fstream>
#include <map>
#include <sstream>
#include <stdexcept>
#include <string>
#include <vector>

namespace support {

struct Row {
  std::map<std::string, std::string> cells;

  const std::string& text(const std::string& column) const { return cells.at(column); }
  double operator[](const std::string& column) const { return std::stod(text(column)); }
};

inline std::vector<Row> read_table(const std::string& path) {
  std::ifstream file(path);
  if (!file) throw std::runtime_error("cannot open " + path);
  std::string line;
  std::getline(file, line);
  const std::string header = line;
  std::vector<Row> rows;
  while (std::getline(file, line)) {
    std::istringstream names(header);
    std::istringstream cells(line);
    Row& row = rows.emplace_back();
    for (std::string name; std::getline(names, name, ',');) std::getline(cells, row.cells[name], ',');
  }
  return rows;
}

/// Tests run in the tests folder.
inline std::vector<Row> reference(const std::string& name) { return read_table("reference/" + name + ".csv"); }

}  // namespace support
