// Sweeps with default settings against the reference tables.
#include <algorithm>
#include <cmath>
#include <map>
#include <numbers>

#include "../../examples/support/brick_mesh.hpp"
#include "eventhb/analysis/frequency_response.hpp"
#include "eventhb/elements/contact.hpp"
#include "eventhb/elements/friction.hpp"
#include "eventhb/elements/piecewise.hpp"
#include "eventhb/model/detail/system.hpp"
#include "eventhb/model/reduced_structure.hpp"
#include "support/catch.hpp"
#include "support/models.hpp"
#include "support/reference.hpp"

namespace response_reference {

namespace hb = eventhb;
using Rows = std::vector<support::Row>;

/// The rows of each curve.
std::map<std::string, Rows> curves(const std::string& table, const std::vector<std::string>& columns) {
  std::map<std::string, Rows> groups;
  for (const support::Row& row : support::reference(table)) {
    std::string key;
    for (const std::string& column : columns) key += column + ' ' + row.text(column) + ' ';
    groups[key].push_back(row);
  }
  return groups;
}

/// The crossings of the rows' frequencies, ordered as the tables are: by frequency, then along the branch.
std::vector<hb::Solution> crossings(const hb::Model& model, const Rows& rows, double from, double to) {
  std::vector<double> at;
  for (const support::Row& row : rows) at.push_back(row["omega"]);
  const int harmonics = static_cast<int>(rows[0]["harmonics"]);
  const hb::Branch branch = hb::frequency_response(model, {.harmonics = harmonics, .from = from, .to = to, .at = at});
  INFO(branch.status.reason);
  REQUIRE(branch.status);
  CHECK(branch.front().omega() == from);
  CHECK(branch.back().omega() == to);
  std::vector<hb::Solution> found = branch.of_kind(hb::PointKind::at);
  if (from > to) std::reverse(found.begin(), found.end());
  std::stable_sort(found.begin(), found.end(), [](const auto& a, const auto& b) { return a.omega() < b.omega(); });
  REQUIRE(found.size() == rows.size());
  return found;
}

TEST_CASE("The friction damper's responses match the reference, in any units and either direction") {
  struct Units {
    double length, mass, time;
  };
  const Units units = GENERATE(Units{1, 1, 1}, Units{1e-9, 1e3, 1.0 / 8192}, Units{1e6, 1e-9, 64});
  const double stiffness = units.mass / (units.time * units.time), force = stiffness * units.length;
  for (auto [key, rows] : curves("friction_response", {"harmonics", "damping", "force", "kt", "limit"})) {
    INFO(key << " length " << units.length);
    const support::Row first = rows[0];
    const Eigen::MatrixXd mass = units.mass * Eigen::MatrixXd::Identity(2, 2);
    hb::Structure model(mass, first["damping"] / units.time * mass, stiffness * Eigen::MatrixXd{{2, -1}, {-1, 2}});
    model.attach(hb::Friction{.kt = first["kt"] * stiffness, .limit = first["limit"] * force}, 0);
    model.excite(1, first["force"] * force);
    for (support::Row& row : rows) row.cells["omega"] = hb::detail::message(row["omega"] / units.time);
    const bool upward = units.length <= 1;
    const auto found = crossings(model, rows, (upward ? 0.8 : 1.3) / units.time, (upward ? 1.3 : 0.8) / units.time);
    for (std::size_t i = 0; i < rows.size(); ++i) {
      CHECK(found[i].amplitude(0) / units.length == Approx(rows[i]["amplitude"]).epsilon(1e-7));
    }
  }
}

TEST_CASE("The piecewise spring's folds and solutions match the reference") {
  hb::Structure model = support::two_masses(0.02);
  model.attach(hb::Piecewise{}, 0);
  model.excite(1, 0.3);
  const Rows folds = support::reference("piecewise_folds"), solutions = support::reference("piecewise_solutions");
  const auto located = hb::frequency_response(model, {.from = 1, .to = 1.5}).of_kind(hb::PointKind::fold);
  REQUIRE(located.size() == folds.size());
  for (std::size_t i = 0; i < folds.size(); ++i) {
    CHECK(located[i].omega() == Approx(folds[i]["omega"]).epsilon(1e-7));
    CHECK(located[i].amplitude(0) == Approx(folds[i]["amplitude"]).epsilon(1e-4));
  }
  for (const bool upward : {true, false}) {
    const auto found = crossings(model, solutions, upward ? 1 : 1.5, upward ? 1.5 : 1);
    for (std::size_t i = 0; i < solutions.size(); ++i) {
      CHECK(found[i].amplitude(0) == Approx(solutions[i]["amplitude"]).epsilon(1e-7));
    }
  }
}

TEST_CASE("The beam's responses match those of the unreduced matrices") {
  const support::BrickMesh mesh;
  const hb::Direction x = mesh.dof(3382, 1), z = mesh.dof(3382, 3), tip = mesh.dof(3383, 3);
  hb::Structure full(mesh.mass(), {}, mesh.stiffness());
  full.add_rayleigh_damping(0, 3e-6);
  const hb::Structure beam = hb::reduce(full, {.max_frequency = 7 * 4200}, {x, z, tip});
  CHECK(beam.reduction().size < 40);
  for (const auto& [key, rows] : curves("beam_response", {"force", "angle", "kn", "kt", "mu", "preload"})) {
    const support::Row& first = rows[0];
    const double angle = first["angle"] * std::numbers::pi / 180;
    const hb::Direction normal = std::cos(angle) * x + std::sin(angle) * z;
    const hb::Direction tangent = std::cos(angle) * z - std::sin(angle) * x;
    hb::Structure model = beam;
    model.attach(hb::Contact{first["kn"], first["kt"], first["mu"], first["preload"] / first["kn"]}, {normal, tangent});
    model.add_static_load(normal, first["preload"]);
    model.excite(tip, first["force"]);
    const std::string curve = key;
    for (const bool upward : {true, false}) {
      INFO(curve << (upward ? "upward" : "downward"));
      const auto found = crossings(model, rows, upward ? 3000 : 4200, upward ? 4200 : 3000);
      CHECK(found[0].data().system->model.subspace == beam.description().subspace);
      for (std::size_t i = 0; i < rows.size(); ++i) {
        const double amplitude = rows[i]["amplitude"];
        CHECK(found[i].amplitude(tangent) == Approx(amplitude).epsilon(1e-5));
        CHECK(std::abs(found[i].mean(normal) - rows[i]["normal_mean"]) <= 1e-5 * amplitude);
      }
    }
  }
}

}  // namespace response_reference
