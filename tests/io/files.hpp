// Every sample holds the same stiffness, and some the same mass, on the DOFs 7.1, 7.2, 12.1 and 12.2.
#pragma once

#include <Eigen/Core>
#include <filesystem>
#include <fstream>
#include <random>
#include <sstream>
#include <string>

#include "eventhb/io/matrices.hpp"

namespace io_test {

inline Eigen::MatrixXd stiffness() {
  return Eigen::MatrixXd{
      {2500.5, -1250.25, 0, -0.125}, {-1250.25, 3000, -750, 0}, {0, -750, 1800, -60.5}, {-0.125, 0, -60.5, 900}};
}
inline Eigen::MatrixXd mass() {
  return Eigen::MatrixXd{{2, 0.5, 0, 0}, {0.5, 3, 0, 0}, {0, 0, 1.5, 0}, {0, 0, 0, 0.25}};
}
inline std::vector<eventhb::DofLabel> labels() { return {{7, 1}, {7, 2}, {12, 1}, {12, 2}}; }

inline std::string sample(const std::string& name) { return "io/samples/" + name; }

inline std::string content(const std::string& path) {
  std::ostringstream text;
  text << std::ifstream(path, std::ios::binary).rdbuf();
  return text.str();
}

inline bool same(const Eigen::SparseMatrix<double>& read, const Eigen::MatrixXd& expected) {
  return read.rows() == expected.rows() && read.cols() == expected.cols() && Eigen::MatrixXd(read) == expected;
}

/// A folder that lasts as long as a test.
class Scratch {
 public:
  Scratch() { std::filesystem::create_directories(folder_); }
  Scratch(const Scratch&) = delete;
  Scratch& operator=(const Scratch&) = delete;
  ~Scratch() { std::filesystem::remove_all(folder_); }

  [[nodiscard]] std::string path(const std::string& name) const { return (folder_ / name).string(); }

  std::string write(const std::string& text, const std::string& name = "matrix") const {
    std::ofstream(path(name), std::ios::binary) << text;
    return path(name);
  }

  [[nodiscard]] Eigen::SparseMatrix<double> read(const std::string& text, const std::string& suffix = "") const {
    return eventhb::read_matrix(write(text) + suffix).values;
  }

 private:
  std::filesystem::path folder_ =
      std::filesystem::temp_directory_path() / ("eventhb-" + std::to_string(std::random_device()()));
};

}  // namespace io_test
