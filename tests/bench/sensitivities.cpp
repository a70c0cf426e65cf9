// The gradient and Hessian of a solution by three parameters, against five Newton iterations at that solution.
#include <memory>

#include "eventhb/analysis/frequency_response.hpp"
#include "eventhb/analysis/sensitivity.hpp"
#include "eventhb/branch/detail/balance_curve.hpp"
#include "eventhb/elements/contact.hpp"
#include "eventhb/elements/friction.hpp"
#include "eventhb/model/structure.hpp"
#include "eventhb/solve/detail/newton_iteration.hpp"
#include "report.hpp"

namespace bench {

namespace {

namespace hb = eventhb;

void measure_sensitivity(const std::string& name, const hb::Structure& model, int harmonics,
                         const std::vector<std::string>& parameters) {
  const hb::Solution solution = hb::periodic_response(model, {.harmonics = harmonics, .omega = 1.02});
  const std::string suffix = ", " + name + ", H = " + std::to_string(harmonics);
  measure("gradient and Hessian" + suffix,
          [=] { keep(hb::sensitivity(solution, parameters).amplitude(0).hessian(0, 0)); });
  const auto balance = std::make_shared<hb::detail::Balance>(solution.data().system, harmonics);
  const auto curve = std::make_shared<hb::detail::BalanceCurve>(
      balance, solution.data().point, std::vector<hb::detail::ScalarGroup>(1, {hb::detail::omega_scalar}));
  hb::detail::NewtonIteration<double> newton(*curve);
  newton.sizes = newton.y = curve->unknowns_of(solution.data().point);
  newton.border = Eigen::VectorXd::Unit(newton.y.size(), newton.y.size() - 1);
  // The work of the library's own iteration: it evaluates, factors, solves and tests for convergence.
  measure("5 Newton iterations" + suffix, [curve, newton, sign = 1.0]() mutable {
    for (int iteration = 0; iteration < 5; ++iteration) {
      newton.y[1] += (sign = -sign) * 1e-12;  // An unchanged point would not be evaluated again.
      newton.evaluate();
      curve->measure(newton.y, newton.sizes);
      curve->factor(newton.border, newton.sizes);
      newton.solve_correction();
      keep(curve->backward_error(newton.sizes) + newton.correction[0]);
    }
  });
  compare("gradient and Hessian" + suffix, "5 Newton iterations" + suffix);
}

void add_sensitivities() {
  const Eigen::Matrix2d identity = Eigen::Matrix2d::Identity();
  hb::Structure friction(identity, 0.01 * identity, Eigen::Matrix2d{{2, -1}, {-1, 2}});
  friction.excite(1, friction.parameter("force", 0.1));
  hb::Structure contact = friction;
  friction.attach(hb::Friction{.kt = 0.35, .limit = 0.1}, 0);
  contact.attach(hb::Contact{.kn = 0.2, .kt = 0.35, .mu = 0.5, .overlap = 0.3}, {1, 0});
  for (const int harmonics : {7, 31}) {
    measure_sensitivity("friction", friction, harmonics, {"force", "kt", "limit"});
    measure_sensitivity("contact", contact, harmonics, {"force", "kt", "mu"});
  }
}

const Registration sensitivities(add_sensitivities);

}  // namespace

}  // namespace bench
