#include "eventhb/support/detail/lu.hpp"

#include <Eigen/LU>

#include "algebra/random_matrix.hpp"
#include "support/catch.hpp"

using eventhb::detail::Determinant;
using eventhb::detail::Lu;
using eventhb::detail::MatrixOf;

TEMPLATE_TEST_CASE("LU solves to rounding across its block sizes", "", double, long double, std::complex<double>,
                   std::complex<long double>) {
  const Eigen::Index n = GENERATE(1, 2, 15, 16, 17, 32, 33, 70), columns = GENERATE(1, 7, 8);
  CAPTURE(n, columns);
  using Matrix = MatrixOf<TestType>;
  Matrix matrix = random_matrix<TestType>(n, n);
  if (n > 1) matrix(0, 0) = 0;
  const Matrix right = random_matrix<TestType>(n, columns, 2);
  const auto is_solved = [&](const Matrix& a, const Matrix& x) {
    const auto rounding = 4 * std::numeric_limits<typename Matrix::RealScalar>::epsilon();
    return (a.lazyProduct(x) - right).norm() <= rounding * a.norm() * x.norm();
  };
  Lu<TestType> lu;
  REQUIRE(lu.factor(matrix).sign != Determinant::singular);
  Matrix x = right;
  lu.solve(x);
  CHECK(is_solved(matrix, x));
  if constexpr (!std::is_floating_point_v<TestType>) {
    x = right;
    for (Eigen::Index j = 0; j < columns; ++j) lu.solve_adjoint(x.col(j));
    CHECK(is_solved(matrix.adjoint(), x));
  }
}

TEST_CASE("LU gives the determinant's sign, and its logarithm where it would overflow") {
  const Eigen::Index n = GENERATE(1, 2, 5, 16, 17, 40);
  const Eigen::MatrixXd matrix = random_matrix(n, n, GENERATE(1, 2, 3));
  const double expected = matrix.determinant(), size = GENERATE(1e-150, 1.0, 1e150);
  const Determinant real = Lu<>().factor(Eigen::MatrixXd(size * matrix));
  CHECK(real.sign == (expected > 0 ? Determinant::positive : Determinant::negative));
  CHECK(real.log_size ==
        Approx(std::log(std::abs(expected)) + double(n) * std::log(size)).epsilon(1e-14).margin(1e-12));
  const Eigen::MatrixXcd turned = std::polar(size, 1.0) * matrix;
  CHECK(Lu<std::complex<double>>().factor(turned).log_size == Approx(real.log_size).epsilon(1e-14).margin(1e-12));
}

TEST_CASE("LU reports a singular matrix, or lifts its pivot") {
  const Eigen::Index n = GENERATE(3, 20);
  Eigen::MatrixXd matrix = random_matrix(n, n);
  CHECK((matrix * eventhb::detail::inverse_of(matrix)).isIdentity(1e-12));
  matrix.col(1).setZero();
  Lu<> lu;
  CHECK(lu.factor(matrix).sign == Determinant::singular);
  CHECK(eventhb::detail::inverse_of(matrix).hasNaN());
  eventhb::detail::copy(matrix, lu.reset(n));
  CHECK(lu.factor_in_place(1e-14).sign != Determinant::singular);
  CHECK(lu.pivots().lifted() == 1);
  matrix(1, 1) = std::nan("");
  CHECK(lu.factor(matrix).sign == Determinant::singular);
}
