// The baseline: a conventional AFT of the contact, written and tuned for this one law.
#pragma once

#include <numbers>

#include "motions.hpp"

namespace bench {

/// A column for each sample.
inline Eigen::MatrixXd sampled_waves(int harmonics, int samples) {
  Eigen::MatrixXd waves(2 * harmonics + 1, samples);
  for (int i = 0; i < samples; ++i) {
    waves(0, i) = 1;
    for (Eigen::Index n = 1; n <= harmonics; ++n) {
      const double angle = 2 * std::numbers::pi * static_cast<double>(n * i) / samples;
      waves(2 * n - 1, i) = std::cos(angle);
      waves(2 * n, i) = std::sin(angle);
    }
  }
  return waves;
}

class SampledContact {
 public:
  Eigen::VectorXd force;
  Eigen::MatrixXd jacobian;

  SampledContact(int harmonics, int samples)
      : size_(2 * harmonics + 1),
        waves_(sampled_waves(harmonics, samples)),
        touching_(size_, samples),
        local_(2 * size_ + 1, samples),
        sliders_(samples),
        moved_at_(samples) {
    jacobian.setZero(2 * size_, 2 * size_);
    force.resize(2 * size_);
  }

  void operator()(const Eigen::VectorXd& x) {
    depth_.noalias() = waves_.transpose() * x.head(size_);
    depth_.array() += contact.overlap;
    travel_.noalias() = waves_.transpose() * x.tail(size_);
    drag_slider();
    // Only the samples in contact enter the transform.
    Eigen::Index count = 0;
    for (Eigen::Index i = 0; i < waves_.cols(); ++i) {
      if (depth_[i] <= 0) continue;
      touching_.col(count) = waves_.col(i);
      auto column = local_.col(count++);
      column[2 * size_] = contact.kt * (travel_[i] - sliders_[i]);
      const Eigen::Index then = std::max<Eigen::Index>(moved_at_[i], 0);
      const bool was_dragged = moved_at_[i] >= 0 && depth_[then] > 0;
      column.head(size_) =
          (was_dragged ? std::copysign(contact.mu * contact.kn, travel_[then] - sliders_[then]) : 0) * waves_.col(then);
      column.segment(size_, size_) = contact.kt * (waves_.col(i) - (moved_at_[i] >= 0 ? 1 : 0) * waves_.col(then));
    }
    const auto basis = touching_.leftCols(count);
    const double weight = 2 / static_cast<double>(waves_.cols());
    auto normal = jacobian.topLeftCorner(size_, size_);
    normal.noalias() = weight * contact.kn * basis * basis.transpose();
    jacobian.bottomRows(size_).noalias() = weight * basis * local_.topLeftCorner(2 * size_, count).transpose();
    force.head(size_).noalias() = normal * x.head(size_) + contact.overlap * normal.col(0);
    force.tail(size_).noalias() = weight * basis * local_.row(2 * size_).head(count).transpose();
    for (const Eigen::Index mean : {Eigen::Index{0}, size_}) {
      force[mean] /= 2;
      jacobian.row(mean) /= 2;
    }
  }

 private:
  void drag_slider() {
    double slider = 0;
    Eigen::Index moved = -1;
    for (int pass = 0; pass < 2; ++pass) {
      for (Eigen::Index i = 0; i < waves_.cols(); ++i) {
        const double play = contact.mu * contact.kn / contact.kt * std::max(depth_[i], 0.0);
        const double held = std::clamp(slider, travel_[i] - play, travel_[i] + play);
        if (held != slider) moved = i;
        sliders_[i] = slider = held;
        moved_at_[i] = moved;
      }
    }
  }

  Eigen::Index size_;
  Eigen::MatrixXd waves_;
  Eigen::MatrixXd touching_;
  Eigen::MatrixXd local_;  // For each sample in contact: the tangential force's gradient, then the force.
  Eigen::VectorXd depth_;
  Eigen::VectorXd travel_;
  std::vector<double> sliders_;
  std::vector<Eigen::Index> moved_at_;
};

}  // namespace bench
