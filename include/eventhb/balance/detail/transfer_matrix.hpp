// A user's linear part: a function that gives the receptance H or the dynamic stiffness S = H⁻¹ of each harmonic.
#pragma once

#include <cmath>
#include <complex>
#include <functional>
#include <limits>
#include <memory>
#include <utility>
#include <vector>

#include "eventhb/balance/detail/filter.hpp"
#include "eventhb/balance/harmonics.hpp"
#include "eventhb/solve/status.hpp"
#include "eventhb/support/detail/lu.hpp"

namespace eventhb::detail {

template <class M, class Scalar>
concept ComplexMatrix = requires(const M& matrix) {
  matrix.rows() * matrix.cols();
  { matrix.eval().coeff(0, 0) } -> std::convertible_to<std::complex<Scalar>>;
};

/// Matrices are kept as series of factors, and motions are laid out, as filter.hpp says.
template <std::floating_point Scalar>
class TransferMatrix {
 public:
  using Number = std::complex<Scalar>;
  /// Writes the matrix of a harmonic at a frequency.
  using Function = std::function<void(int, Scalar, ViewOf<Number>)>;

  /// From a user's callable, which need not be copyable.
  template <class F>
  static Function wrap(F callable, const char* name) {
    return [shared = std::make_shared<F>(std::move(callable)), name](int n, Scalar omega, ViewOf<Number> to) {
      const auto& result = (*shared)(n, omega);
      if constexpr (ComplexMatrix<std::remove_cvref_t<decltype(result)>, Scalar>) {
        require_shape(result.rows(), result.cols(), to.rows(), name, n);
        const auto& matrix = result.eval();
        for (Index j = 0; j < to.cols(); ++j) {
          for (Index i = 0; i < to.rows(); ++i) to(i, j) = Number(matrix.coeff(i, j));
        }
      } else {
        require_shape(1, 1, to.rows(), name, n);
        to[0] = Number(result);
      }
    };
  }

  /// `derivative` may be empty.
  TransferMatrix(Index size, const Harmonics& harmonics, bool is_stiffness, Function value, Function derivative)
      : size_(size),
        m_(harmonics.size()),
        harmonics_(harmonics),
        is_stiffness_(is_stiffness),
        value_(std::move(value)),
        derivative_(std::move(derivative)) {
    require(size > 0, "the linear part needs at least 1 coordinate, not ", size);
    require(!harmonics.is_automatic(), "automatic harmonics cannot be used here: give the highest, or a list");
    entries_.resize(size * size);
    below_.resize(size * size);
    receptance_.resize(m_, size * size);
    slope_.resize(m_, size * size);
  }

  /// Asks the user's function only if the frequency is new.
  Status move_to(Scalar omega) {
    if (omega == omega_) return {};
    omega_ = 0;
    has_slope_ = false;
    for (const int n : harmonics_.list()) {
      if (!sample(value_, n, omega, entries_)) return failure(Outcome::not_finite, "", "not finite", n, omega);
      if (is_stiffness_ && !invert()) return failure(Outcome::singular, "", "singular", n, omega);
      store(n, receptance_);
    }
    omega_ = omega;
    return {};
  }

  /// motion = H forces.
  void respond(const MatrixOf<Scalar>& forces, MatrixOf<Scalar>& motion) const {
    motion.setZero(m_, size_);
    add_image(receptance_, forces, motion);
  }

  /// dX/dω of the motion X = H f, from f' in `change`, which is overwritten:
  /// H f' + H' f, or H (f' - S' X).
  Status differentiate(const MatrixOf<Scalar>& forces, const MatrixOf<Scalar>& motion, MatrixOf<Scalar>& change,
                       MatrixOf<Scalar>& result) {
    for (const int n : harmonics_.list()) {
      if (has_slope_) break;
      if (!(derivative_ ? sample(derivative_, n, omega_, entries_) : sample_difference(n))) {
        return failure(Outcome::not_finite, "derivative of the ", "not finite", n, omega_);
      }
      for (Number& entry : entries_) entry = is_stiffness_ ? -entry : entry;
      store(n, slope_);
    }
    has_slope_ = true;
    if (is_stiffness_) add_image(slope_, motion, change);
    respond(change, result);
    if (!is_stiffness_) add_image(slope_, forces, result);
    return {};
  }

 private:
  static constexpr Scalar rounding = std::numeric_limits<Scalar>::epsilon();

  static void require_shape(Index rows, Index cols, Index size, const char* name, int n) {
    require(rows == size && cols == size, "the ", name, " of harmonic ", n, " is ", rows, " by ", cols, ", not ", size,
            " by ", size);
  }

  Status failure(Outcome outcome, const char* prefix, const char* fault, int n, Scalar omega) const {
    return {outcome, message("the ", prefix, is_stiffness_ ? "dynamic stiffness" : "receptance", " of harmonic ", n,
                             " is ", fault, " at omega = ", omega)};
  }

  ViewOf<Number> as_matrix(std::vector<Number>& entries) const { return {entries.data(), size_, size_}; }

  /// Returns whether all entries are finite. The mean has no phase, so there only the real part counts.
  bool sample(const Function& function, int n, Scalar omega, std::vector<Number>& entries) const {
    function(n, omega, as_matrix(entries));
    bool is_finite = true;
    for (Number& entry : entries) {
      if (n == 0) entry.imag(0);
      is_finite &= std::isfinite(rough_size(entry));
    }
    return is_finite;
  }

  /// A central difference, whose step balances truncation and rounding. Where the function ends, as a measured one
  /// does, it is one-sided.
  bool sample_difference(int n) {
    const Scalar step = std::cbrt(rounding) * omega_;
    Scalar high = omega_ + step, low = omega_ - step;
    if (!sample(value_, n, high, entries_)) sample(value_, n, high = omega_, entries_);
    if (!sample(value_, n, low, below_)) sample(value_, n, low = omega_, below_);
    for (Index i = 0; i < size_ * size_; ++i) entries_[i] = (entries_[i] - below_[i]) / (high - low);
    return high > low;
  }

  /// Replaces the entries by those of the inverse. Rows and then columns are scaled to the size 1, so that units decide
  /// neither the pivots nor what counts as singular.
  bool invert() {
    constexpr Scalar rounding_per_row = 4 * rounding;  // What elimination may leave of a pivot that should vanish.
    const ViewOf<Number> matrix = as_matrix(entries_), scaled = lu_.reset(size_);
    row_sizes_.assign(size_, 0);
    column_sizes_.assign(size_, 0);
    for_each_entry([&](Index i, Index j) { row_sizes_[i] = std::max(row_sizes_[i], rough_size(matrix(i, j))); });
    for_each_entry([&](Index i, Index j) {
      column_sizes_[j] = std::max(column_sizes_[j], rough_size(matrix(i, j)) / row_sizes_[i]);
    });
    for_each_entry([&](Index i, Index j) {
      scaled(i, j) = matrix(i, j) / row_sizes_[i] / column_sizes_[j];  // NaN in an empty row or column.
      matrix(i, j) = i == j ? 1 / row_sizes_[i] : 0;
    });
    const Determinant determinant = lu_.factor_in_place(static_cast<double>(rounding_per_row * Scalar(size_)));
    if (determinant.sign == Determinant::singular || lu_.pivots().lifted() > 0) return false;
    lu_.solve(matrix);
    for_each_entry([&](Index i, Index j) { matrix(i, j) /= column_sizes_[i]; });
    return true;
  }

  template <class Visit>
  void for_each_entry(Visit visit) const {
    for (Index j = 0; j < size_; ++j) {
      for (Index i = 0; i < size_; ++i) visit(i, j);
    }
  }

  /// The user's phasors are the conjugates of our pairs.
  void store(int n, MatrixOf<Scalar>& factors) const {
    const int first = harmonics_.find(n);
    for (Index i = 0; i < size_ * size_; ++i) write_pair(std::conj(entries_[i]), &factors(first, i), n);
  }

  void add_image(const MatrixOf<Scalar>& factors, const MatrixOf<Scalar>& from, MatrixOf<Scalar>& to) const {
    for_each_entry([&](Index i, Index j) { add_filtered(&factors(0, i + size_ * j), &from(0, j), m_, &to(0, i)); });
  }

  Index size_, m_;
  Harmonics harmonics_;
  bool is_stiffness_;
  Function value_, derivative_;
  Scalar omega_ = 0;  // That of the receptance, or 0 if there is none.
  bool has_slope_ = false;
  MatrixOf<Scalar> receptance_, slope_;  // H, and H' or -S'.
  std::vector<Number> entries_, below_;
  std::vector<Scalar> row_sizes_, column_sizes_;
  Lu<Number> lu_;
};

}  // namespace eventhb::detail
