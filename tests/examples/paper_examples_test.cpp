// People script the examples, so their options, columns and exit statuses are tested through the command line.
#include <algorithm>

#include "folder.hpp"
#include "support/catch.hpp"
#include "support/force_cases.hpp"

namespace paper_examples {

using support::Folder;
using support::reference;
using support::Row;

/// Every row found has a row of the reference with the same keys and, to the tolerance, the same values.
void check_among(const std::vector<Row>& found, std::size_t count, const std::string& name,
                 const std::vector<std::string>& keys, const std::vector<std::string>& values, double tolerance) {
  CHECK(found.size() == count);
  const std::vector<Row> expected = reference(name);
  for (const Row& row : found) {
    const auto matches = [&](const Row& other) {
      const auto near = [&](const std::string& column) {
        return row[column] == Approx(other[column]).epsilon(tolerance);
      };
      return std::all_of(keys.begin(), keys.end(), near) && std::all_of(values.begin(), values.end(), near);
    };
    INFO(name << ": " << values[0] << " = " << row[values[0]]);
    CHECK(std::any_of(expected.begin(), expected.end(), matches));
  }
}

TEST_CASE_METHOD(Folder, "contact_orbit") {
  REQUIRE(run("contact_orbit", "--harmonics 3"));
  std::map<std::string, double> tops;
  for (const Row& row : rows("response", "peak")) {
    double& top = tops[row.text("limit") + row.text("angle")];
    top = std::max(top, row["amplitude"]);
  }
  CHECK(tops.at("circle45") == Approx(tops.at("circle0")).epsilon(1e-8));
  CHECK(tops.at("square45") != Approx(tops.at("square0")).epsilon(1e-2));
  for (const Row& row : rows("orbits")) {
    if (row.text("limit") == "circle") CHECK(std::hypot(row["f1"], row["f2"]) < 0.15 + 1e-9);
  }
}

TEST_CASE_METHOD(Folder, "element_forces") {
  const std::string table = GENERATE("element_forces", "flowing_forces");
  REQUIRE(run("element_forces",
              "--repeat 1 --cases '" + std::filesystem::absolute("reference/" + table + ".csv").string() + "'"));
  const auto expected = reference(table);
  const auto found = rows("forces");
  REQUIRE(found.size() == expected.size());
  for (std::size_t i = 0; i < found.size(); ++i) {
    CHECK(found[i].text("case") == expected[i].text("case"));
    const Eigen::VectorXd error =
        support::numbers(found[i].text("force")) - support::numbers(expected[i].text("force"));
    CHECK(error.cwiseAbs().maxCoeff() <= expected[i]["tolerance"]);
  }
  std::ofstream(path + "/saved.csv") << "\xEF\xBB\xBF"
                                        "Case;Law;Parameters;Input\r\nwürfel;cubic;stiffness=2;0,5\r\n";
  REQUIRE(run("element_forces", "saved.csv"));
  CHECK(rows("forces").at(0).text("case") == "würfel");
  CHECK(rows("forces").at(0)["force"] == Approx(0.25).epsilon(1e-14));
  std::ofstream(path + "/joint.csv") << "case,law,parameters,input\na,segalman,kt=1 limit=2 sliders=3 chi=0 beta=1,9\n";
  REQUIRE(run("element_forces", "joint.csv"));
  CHECK(rows("forces").at(0)["force"] == Approx(2).epsilon(1e-14));
  std::ofstream(path + "/even.csv") << "case,law,parameters,input\na,cubic,stiffness=1,0 1\n";
  CHECK(exit_status("element_forces", "even.csv") == 2);
}

TEST_CASE_METHOD(Folder, "two_dof_friction") {
  REQUIRE(run("two_dof_friction", "--limit 0.3,0.02,1,0.1 --at 1.025,1.1"));
  check_among(rows("response", "at"), 8, "friction_response", {"limit", "omega"}, {"amplitude"}, 1e-7);
  check_among(rows("resonance", "at"), 4, "friction_resonance", {"limit"}, {"omega", "amplitude"}, 1e-6);
  check_among(rows("resonance", "at"), 4, "friction_resonance", {"limit"}, {"d_force", "d2_force", "d_kt", "d2_kt"},
              1e-3);
  REQUIRE(run("two_dof_friction", "--limit 0.1 --harmonics 25 --at 1.025,1.1"));
  check_among(rows("response", "at"), 2, "friction_stability", {"limit", "omega"}, {"multiplier"}, 1e-3);
}

TEST_CASE_METHOD(Folder, "two_dof_piecewise") {
  REQUIRE(run("two_dof_piecewise", "--at 1.2"));
  check_among(rows("response", "at"), 5, "piecewise_solutions", {"omega"}, {"amplitude"}, 1e-7);
  check_among(rows("response", "fold"), 4, "piecewise_folds", {}, {"omega"}, 1e-7);
}

TEST_CASE_METHOD(Folder, "two_dof_cubic") {
  REQUIRE(run("two_dof_cubic", "--at 0.1,10,100"));
  auto points = rows("mode", "at");
  points.resize(3);
  check_among(points, 3, "cubic_mode", {"energy"}, {"omega"}, 1e-6);
  auto folds = rows("mode", "fold");
  folds.resize(2);
  check_among(folds, 2, "cubic_mode", {}, {"energy", "omega"}, 1e-3);
}

TEST_CASE_METHOD(Folder, "two_dof_sma") {
  const std::string kind = GENERATE("complex", "periodic");
  REQUIRE(run("two_dof_sma", "--at 1.2,3 --concept " + kind));
  const auto found = rows("mode", "at");
  REQUIRE(found.size() == 2);
  for (const Row& row : reference("sma_mode")) {
    if (row.text("concept") != kind || row["first_harmonic"] != 1.2) continue;
    CHECK(found[0]["omega"] == Approx(row["omega"]).epsilon(1e-7));
    CHECK(found[0]["zeta"] == Approx(row["zeta"]).epsilon(0).margin(1e-8));
  }
}

TEST_CASE_METHOD(Folder, "beam_contact") {
  REQUIRE(run("beam_contact", "--preload 1,5 --at 3600"));
  check_among(rows("response", "at"), 4, "beam_response", {"preload", "omega"}, {"amplitude"}, 1e-5);
  CHECK(rows("resonance", "at").size() == 2);
}

TEST_CASE_METHOD(Folder, "rectifier") {
  REQUIRE(run("rectifier", "--harmonics 31"));
  check_among(rows("solution"), 1, "rectifier", {}, {"mean", "first_harmonic"}, 1e-4);
  REQUIRE(run("rectifier"));
  check_among(rows("solution"), 1, "rectifier", {}, {"mean", "first_harmonic"}, 0.01);
}

TEST_CASE_METHOD(Folder, "the other examples reach their ends") {
  CHECK(run("own_solver"));
  CHECK(run("friction_design"));
  CHECK(run("beam_design", "--harmonics 3"));
  CHECK(run("impact_oscillator"));
  REQUIRE(run("sampling_error", "--motions 50 --samples 64,1024"));
  CHECK(rows("error").at(1)["force_mean"] < rows("error").at(0)["force_mean"] / 10);
}

TEST_CASE_METHOD(Folder, "bad input ends an example with status 2") {
  CHECK(run("two_dof_friction", "--help"));
  for (const std::string options : {"--nonsense 1", "--force abc", "--harmonics 0", "--limit -1", "--from nan"}) {
    CHECK(exit_status("two_dof_friction", options) == 2);
  }
  CHECK(exit_status("beam_contact", "--calculix missing") == 2);
}

}  // namespace paper_examples
