// The baseline for friction in a plane: a radial return on samples, written and tuned for this one law.
#pragma once

#include "sampled_contact.hpp"

namespace bench {

class RadialReturn {
 public:
  Eigen::MatrixXd result;  ///< A row for each coefficient of the forces: its gradient, then its value.

  RadialReturn(int harmonics, int samples)
      : size_(2 * harmonics + 1),
        waves_(sampled_waves(harmonics, samples)),
        touching_(size_, samples),
        slider_(3 * size_ + 1, 2),
        local_(6 * size_ + 2, samples) {}

  void operator()(const Eigen::VectorXd& x) {
    inputs_.noalias() = x.reshaped(size_, 3).transpose() * waves_;
    inputs_.row(0).array() += contact.overlap;
    slider_.setZero();
    // Two periods are the usual practice, although a slider that barely slips needs more.
    Eigen::Index count = 0;
    for (const bool records : {false, true}) {
      for (Eigen::Index i = 0; i < waves_.cols(); ++i) {
        drag_slider(i);
        if (!records || inputs_(0, i) <= 0) continue;
        touching_.col(count) = waves_.col(i);
        stretch(i, local_.col(count++).data());
      }
    }
    const auto basis = touching_.leftCols(count);
    const double weight = 2 / static_cast<double>(waves_.cols());
    result.setZero(3 * size_, 3 * size_ + 1);
    auto normal = result.topLeftCorner(size_, size_);
    normal.noalias() = weight * contact.kn * basis * basis.transpose();
    result.col(3 * size_).head(size_) = normal * x.head(size_) + contact.overlap * normal.col(0);
    for (const int k : {0, 1}) {
      const auto history = local_.block(k * slider_.rows(), 0, slider_.rows(), count);
      result.middleRows((k + 1) * size_, size_).noalias() = weight * contact.kt * basis * history.transpose();
    }
    for (const int k : {0, 1, 2}) result.row(k * size_) /= 2;
  }

 private:
  /// The motion less the slider, with a column for each tangent: the gradient, then the value.
  void stretch(Eigen::Index i, double* to) const {
    Eigen::Map<Eigen::MatrixX2d> stretched(to, slider_.rows(), 2);
    stretched = -slider_;
    for (const int k : {0, 1}) stretched.col(k).segment((k + 1) * size_, size_) += waves_.col(i);
    stretched.row(3 * size_) += inputs_.col(i).tail(2).transpose();
  }

  void drag_slider(Eigen::Index i) {
    constexpr double cone = contact.mu * contact.kn / contact.kt;
    const Eigen::Index last = 3 * size_;
    const double play = cone * std::max(inputs_(0, i), 0.0);
    const Eigen::Vector2d trial = inputs_.col(i).tail(2) - slider_.row(last).transpose();
    if (trial.squaredNorm() <= play * play) return;
    if (play == 0 && i + 1 < waves_.cols() && inputs_(0, i + 1) <= 0) return;  // Only the last sample apart counts.
    const double length = trial.norm(), share = play / length, c = trial[0] / length, s = trial[1] / length;
    across_ = share * (c * slider_.col(1) - s * slider_.col(0));
    across_.segment(size_, size_) += share * s * waves_.col(i);
    across_.segment(2 * size_, size_) -= share * c * waves_.col(i);
    slider_.col(0) = -s * across_;
    slider_.col(1) = c * across_;
    for (const int k : {0, 1}) {
      slider_.col(k).segment((k + 1) * size_, size_) += waves_.col(i);
      if (play > 0) slider_.col(k).head(size_) -= cone * (k == 0 ? c : s) * waves_.col(i);
      slider_(last, k) = inputs_(k + 1, i) - share * trial[k];
    }
  }

  Eigen::Index size_;
  Eigen::MatrixXd waves_, touching_;
  Eigen::Matrix3Xd inputs_;
  Eigen::MatrixX2d slider_;  // Its gradient, then its position.
  Eigen::MatrixXd local_;    // For each sample in contact, the stretch.
  Eigen::VectorXd across_;
};

}  // namespace bench
