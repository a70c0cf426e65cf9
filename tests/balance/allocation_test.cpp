// Eigen allocates with malloc, so the count wraps glibc's. Sanitizers bring their own, and there the test is left out.
#include <atomic>
#include <cstdlib>

#include "eventhb/balance/basic_residual.hpp"
#include "eventhb/balance/detail/bordered_solver.hpp"
#include "eventhb/balance/residual.hpp"
#include "eventhb/elements/friction.hpp"
#include "support/catch.hpp"
#include "support/models.hpp"

#if defined(__has_feature)
#if __has_feature(address_sanitizer) || __has_feature(thread_sanitizer)
#define EVENTHB_TEST_SANITIZED
#endif
#endif

#if defined(__GLIBC__) && !defined(__SANITIZE_ADDRESS__) && !defined(__SANITIZE_THREAD__) && \
    !defined(EVENTHB_TEST_SANITIZED)

namespace allocations {
std::atomic<long> count = 0;
}

extern "C" void* __libc_malloc(std::size_t size);  // NOLINT(bugprone-reserved-identifier)
extern "C" void* malloc(std::size_t size) noexcept {
  ++allocations::count;
  return __libc_malloc(size);
}

TEST_CASE("A warmed-up residual or balance allocates nothing") {
  namespace hb = eventhb;
  hb::Structure model = support::two_masses(0.01);
  model.attach(hb::Friction{.kt = 0.35, .limit = 0.1}, 0);
  model.excite(1, 0.1);
  hb::Residual residual(model, 7);
  const auto& description = model.description();
  hb::detail::Balance balance(std::make_shared<hb::detail::System>(description, scalars_of(description, 1)), 7);
  const auto solver = hb::detail::bordered_solver(balance);
  const hb::detail::ScalarGroup omega{hb::detail::omega_scalar};
  Eigen::VectorXd point = balance.point_at_rest(), right(31);
  Eigen::MatrixXd column(30, 1), row = Eigen::MatrixXd::Ones(31, 1);
  const auto allocations_at = [&](double value) {
    const long before = allocations::count;
    point[1] = point[30] = value;
    residual(point.head(15), value);
    residual.jacobian();
    residual.by_omega();
    residual.by_parameter("limit");
    hb::detail::Evaluation& evaluation = balance.at(point);
    evaluation.column(omega, column.col(0));
    solver->factor(evaluation, column, row);
    solver->solve(right.setOnes());
    return allocations::count - before;
  };
  CHECK(allocations_at(1.1) > 0);
  allocations_at(1.15);
  CHECK(allocations_at(1.2) == 0);
  CHECK(residual.status());
}

TEST_CASE("A warmed-up residual on a user's linear part allocates nothing") {
  auto equations = eventhb::BasicResidual<>::from_dynamic_stiffness(
      1, 7, [](int n, double omega) { return std::complex(1 - n * omega * n * omega, 0.1 * n * omega); });
  equations.attach(eventhb::Friction{.kt = 0.35, .limit = 0.1}, 0);
  const Eigen::VectorXd u = Eigen::VectorXd::Unit(15, 1);
  const auto allocations_at = [&](double omega) {
    const long before = allocations::count;
    equations.residual(u, omega);
    equations.jacobian(u, omega);
    equations.by_parameter(u, omega);
    equations.by_parameter(u, omega, "limit");
    return allocations::count - before;
  };
  CHECK(allocations_at(1.1) > 0);
  allocations_at(1.15);
  CHECK(allocations_at(1.2) == 0);
  CHECK(equations.status());
}

#endif
