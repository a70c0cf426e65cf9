// Seeded motions that are the same with every standard library.
#pragma once

#include <Eigen/Core>
#include <cmath>
#include <random>

namespace support {

class RandomMotions {
 public:
  explicit RandomMotions(unsigned seed) : engine_(seed) {}

  double uniform(double low = -1, double high = 1) {
    return low + (high - low) * static_cast<double>(engine_()) / (static_cast<double>(std::mt19937::max()) + 1);
  }

  int pick(int count) { return static_cast<int>(uniform(0, count)); }

  /// Coefficients of several inputs, which fall as a power of the harmonic.
  Eigen::VectorXd next(int inputs, int harmonics, double size = 1, double decay = 1.5) {
    const int count = 2 * harmonics + 1;
    Eigen::VectorXd motion(inputs * count);
    for (int i = 0; i < motion.size(); ++i)
      motion[i] = size * uniform() * std::pow(std::max(1, (i % count + 1) / 2), -decay);
    return motion;
  }

 private:
  std::mt19937 engine_;
};

}  // namespace support
