// libFuzzer's entry for all readers. Any input gives sound matrices or std::invalid_argument; all else is a fault.
#include <cmath>
#include <cstdint>
#include <cstdlib>
#include <stdexcept>

#include "eventhb/io/csv_reader.hpp"
#include "eventhb/io/detail/text.hpp"
#include "eventhb/io/matrices.hpp"
#include "eventhb/mesh/faces.hpp"
#include "eventhb/study/detail/journal.hpp"
#include "input.hpp"

namespace {

void check(const Eigen::SparseMatrix<double>& matrix, const std::vector<eventhb::DofLabel>& labels) {
  if (!labels.empty() && std::ssize(labels) != matrix.rows()) std::abort();
  for (Eigen::Index column = 0; column < matrix.cols(); ++column) {
    Eigen::Index previous = -1;
    for (Eigen::SparseMatrix<double>::InnerIterator entry(matrix, column); entry; ++entry) {
      if (entry.row() <= previous || entry.row() >= matrix.rows() || !std::isfinite(entry.value())) std::abort();
      previous = entry.row();
    }
  }
}

void read_structure(const eventhb::MatrixFiles& files, const std::string& labels = "",
                    const std::string& load = "") try {
  const eventhb::ReadOptions options{.labels = labels, .max_rows = 2000, .allow_complex = true};
  const auto model = eventhb::read_matrices(files, options);
  for (const auto* matrix : {&model.stiffness, &model.mass, &model.damping, &model.structural_damping}) {
    if (matrix->rows() != std::ssize(model.file_rows) || matrix->cols() != matrix->rows()) std::abort();
    check(*matrix, model.labels);
  }
  if (!load.empty()) eventhb::read_load(load, model, 0, options).real.check(model.mass.rows());
} catch (const std::invalid_argument&) {
}

void read_alone(const std::string& source) try {
  const auto matrix = eventhb::read_matrix(source, {.max_rows = 2000, .allow_complex = true});
  check(matrix.imaginary, matrix.labels);
  check(matrix.values, matrix.labels);
} catch (const std::invalid_argument&) {
}

void read_deck(const std::string& path) try {
  eventhb::Mesh mesh = eventhb::read_mesh(path);
  const auto check_nodes = [&](const std::vector<int>& nodes) {
    for (const int node : nodes) {
      if (node < 0 || node >= std::ssize(mesh.positions) || !mesh.positions[node].allFinite()) std::abort();
    }
  };
  for (const auto& cell : mesh.cells) check_nodes(cell);
  for (const auto& set : mesh.node_sets) check_nodes(set.second);
  for (Eigen::Index node = 0; node < std::ssize(mesh.positions); ++node)
    mesh.dofs.push_back({3 * node, 3 * node + 1, 3 * node + 2});
  for (const eventhb::NodePair& pair : eventhb::contact_pairs(mesh, "Lower-1.Top", "Lid")) {
    if (!(pair.area > 0) || std::isnan(pair.gap)) std::abort();
  }
} catch (const std::invalid_argument&) {
}

/// A deck can include any file, and a run must read only its own.
bool may_leave_folder(std::string_view input) {
  std::string letters = eventhb::detail::upper_case(input);
  std::erase_if(letters, [](char letter) { return letter < 'A' || letter > 'Z'; });
  const bool names_file = letters.find("INCLUDE") != std::string::npos || letters.find("INPUT") != std::string::npos;
  return names_file && input.find_first_of("/\\") != std::string_view::npos;
}

void read_table(const std::string& path) try {
  eventhb::CsvReader rows(path, {"name", "size", "list"});
  while (rows.next()) {
    if (rows.plain_text("name").size() > rows.text("name").size() || !std::isfinite(rows.number("size"))) std::abort();
    for (const double number : rows.numbers("list")) {
      if (!std::isfinite(number)) std::abort();
    }
  }
} catch (const std::invalid_argument&) {
}

/// As a file, and as one line whose checksum fits.
void read_journal(const std::string& path, std::string_view text) try {
  namespace detail = eventhb::detail;
  const auto line = detail::parse_journal_line(detail::message(text, ' ', detail::checksum(text)));
  if (line && line->result.values.size() > text.size()) std::abort();
  const eventhb::StudyOptions options{.cases = 4, .journal = path, .key = "sample"};
  const detail::Journal journal(options, {});
} catch (const std::invalid_argument&) {
}

}  // namespace

extern "C" int LLVMFuzzerTestOneInput(const std::uint8_t* data, std::size_t size) {
  static const std::string labelled = fuzz::write("labelled", "7,1,7,1,2\n7,2,7,2,2\n12,1,12,1,2\n12,2,12,2,2\n");
  static const std::string plain = fuzz::write("plain", "1 1 2\n2 2 2\n3 3 2\n4 4 2\n");
  const std::string_view text(reinterpret_cast<const char*>(data), size);
  if (may_leave_folder(text)) return 0;
  const std::string input = fuzz::write("input", text);
  if (fuzz::reader() == "mesh") {
    read_deck(input);
  } else if (fuzz::reader() == "csv") {
    read_table(input);
  } else if (fuzz::reader() == "journal") {
    read_journal(input, text);
  } else {
    read_alone(input);
    read_structure({.stiffness = input, .mass = size % 2 == 0 ? input : labelled});
    read_structure({.stiffness = labelled, .mass = plain, .damping = input});
    read_structure({.stiffness = plain, .mass = plain}, input);
    read_structure({.stiffness = labelled, .mass = labelled}, "", input);
  }
  return 0;
}
