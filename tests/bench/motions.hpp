// The contact and the motions that all force benchmarks share.
#pragma once

#include <Eigen/Core>
#include <memory>
#include <random>
#include <vector>

#include "eventhb/elements/contact.hpp"
#include "report.hpp"

namespace bench {

inline constexpr eventhb::Contact contact{.kn = 1, .kt = 0.7, .mu = 0.5, .overlap = 0.8};

/// Normal coefficients that fall with the square of the harmonic.
inline std::vector<Eigen::VectorXd> motions(int harmonics, int inputs = 2) {
  const int count = harmonics < 10 ? 1000 : harmonics < 100 ? 100 : harmonics < 500 ? 10 : 3;
  const int size = 2 * harmonics + 1;
  std::mt19937 engine(1);
  std::normal_distribution<double> normal;
  std::vector<Eigen::VectorXd> all(count, Eigen::VectorXd(inputs * size));
  for (Eigen::VectorXd& x : all) {
    for (int i = 0; i < x.size(); ++i) x[i] = normal(engine) / std::pow(std::max(1, (i % size + 1) / 2), 2);
  }
  return all;
}

inline std::string at_order(const std::string& work, int harmonics) {
  return work + ", H = " + std::to_string(harmonics);
}

/// Times `use(tool, motion)` over the motions. The tool is built from the arguments, and warmed, on first use.
template <class Tool, int Inputs = 2, class Use, class... Arguments>
void measure_motions(const std::string& work, int harmonics, Use use, Arguments... arguments) {
  const auto all = std::make_shared<std::vector<Eigen::VectorXd>>(motions(harmonics, Inputs));
  if (Inputs != 2) all->resize(100);  // Those laws are dearer.
  const auto tool = std::make_shared<std::unique_ptr<Tool>>();
  const auto pass = [=] {
    if (!*tool) *tool = std::make_unique<Tool>(arguments...);
    for (const Eigen::VectorXd& x : *all) use(**tool, x);
  };
  measure(at_order(work, harmonics), pass, static_cast<double>(all->size()));
}

}  // namespace bench
