#include <numbers>

#include "../../examples/support/brick_mesh.hpp"
#include "eventhb/analysis/frequency_response.hpp"
#include "eventhb/elements/contact.hpp"
#include "eventhb/model/natural_modes.hpp"
#include "eventhb/model/reduced_structure.hpp"
#include "support/catch.hpp"
#include "support/reference.hpp"

namespace hb = eventhb;

TEST_CASE("Each reduction converges to the unreduced beam's response", "[slow]") {
  const support::BrickMesh mesh;
  const double angle = std::numbers::pi / 6, preload = 1;
  const hb::Direction x = mesh.dof(3382, 1), z = mesh.dof(3382, 3);
  const hb::Direction normal = std::cos(angle) * x + std::sin(angle) * z;
  const hb::Direction tangent = -std::sin(angle) * x + std::cos(angle) * z;
  hb::Structure beam(mesh.mass(), 3e-6 * mesh.stiffness(), mesh.stiffness());
  beam.attach(hb::Contact{.kn = 2e5, .kt = 1e5, .mu = 0.3, .overlap = preload / 2e5}, {normal, tangent});
  beam.add_static_load(normal, preload);
  beam.excite(mesh.dof(3383, 3), 1);

  const auto rows = support::reference("beam_response");
  const hb::Factorization factorization = hb::reuse_factor(hb::sparse_cholesky);
  const auto error = [&](hb::ReductionOptions options) {
    options.max_frequency = 7 * 4200;
    options.factorization = factorization;
    const hb::Structure reduced = hb::reduce(beam, options);
    double largest = 0;
    for (const auto& row : rows) {
      if (row["preload"] != preload || row["angle"] != 30 || row["harmonics"] != 7 || row["force"] != 1) continue;
      const hb::Solution solution = hb::periodic_response(reduced, {.omega = row["omega"]});
      largest = std::max(largest, std::abs(solution.amplitude(tangent) / row["amplitude"] - 1));
    }
    return largest;
  };
  for (const auto method : {&hb::craig_bampton, &hb::residual_flexibility}) {
    const double coarse = error({.method = method(2)}), medium = error({.method = method(8)});
    const double fine = error({.method = method(method == &hb::craig_bampton ? 72 : 32)});
    CAPTURE(coarse, medium, fine);
    CHECK(medium < coarse / 10);
    CHECK(fine < medium / 10);
    CHECK(fine < 1e-5);
  }
  CHECK(error({}) < 1e-6);
}
