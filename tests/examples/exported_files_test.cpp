#include <complex>
#include <fstream>
#include <sstream>

#include "folder.hpp"
#include "support/catch.hpp"

namespace exported_files_test {

std::string sample(const std::string& name) {
  return "'" + std::filesystem::absolute("io/samples/" + name).string() + "' ";
}

std::string text_of(const support::Folder& folder, const std::string& name = "log") {
  std::ostringstream text;
  text << std::ifstream(folder.path + '/' + name).rdbuf();
  return text.str();
}

double first_amplitude(const support::Folder& folder, const std::string& options) {
  REQUIRE(folder.run("fe_model", options + " --harmonics 1"));
  return folder.rows("response").at(0)["amplitude"];
}

TEST_CASE("fe_model loads and reads a node of a CalculiX shell") {
  const support::Folder folder;
  const std::string shell = "--stiffness " + sample("shell.sti") + "--mass " + sample("shell.mas") + "--modes 3 ";
  // CalculiX's own static step for this force. Its supports differ a little from those of its matrices.
  CHECK(first_amplitude(folder, shell + "--load 2.3,1 --response 3.3 --from 0.01 --to 0.02") ==
        Approx(1.298741e-5).epsilon(2e-5));
  const auto modes = folder.rows("frequencies");
  CHECK(modes.at(0)["omega"] == Approx(71.198).margin(5e-4));
  CHECK(modes.at(1)["omega"] == Approx(2788.81).margin(5e-3));
  CHECK(modes.at(2)["omega"] == Approx(4030.78).margin(5e-3));
}

void check_refusal(const support::Folder& folder, const std::string& options, const std::string& cause) {
  CHECK(folder.exit_status("fe_model", options) == 2);
  CHECK_THAT(text_of(folder), mentions(cause));
}

TEST_CASE("fe_model refuses names that may be meant otherwise") {
  const support::Folder folder;
  const std::string model = "--stiffness " + sample("modal.mtx") + "--mass " + sample("modal.mtx") +
                            "--modes 0 --rayleigh 0.1,0 --from 1 --to 2 ";
  const double node = 1 / std::hypot(99, 0.1), mode = 1 / std::hypot(399, 0.1);
  check_refusal(folder, model + "--load=-1.1,1", "1*-1.1");
  check_refusal(folder, model + "--load 2,1", "row:2");
  CHECK(first_amplitude(folder, model + "'--load=-1*1.1,1'") == Approx(node));
  CHECK(first_amplitude(folder, model + "--load row:2,1") == Approx(mode));
  CHECK(first_amplitude(folder, model + "--load '1*-1.1,1'") == Approx(mode));

  const std::string mapped =
      "--stiffness " + sample("ansys_k6.mtx") + "--mass " + sample("ansys_k6.mtx") + "--labels " + sample("nodes3.map");
  check_refusal(folder, mapped, "--dofs-per-node");
  CHECK(folder.run("fe_model", mapped + "--dofs-per-node 2"));
}

TEST_CASE("fe_model guesses neither a parameter nor a file's meaning") {
  const support::Folder folder;
  std::ofstream(folder.path + "/twice") << "1 1 2\n2 2 9\n1 1 2\n2 2 9\n";
  std::ofstream(folder.path + "/unit") << "1,0\n0,1\n";
  const std::string files = "--stiffness twice --mass unit ", model = files + "--assume summed_repeats ";
  check_refusal(folder, files, "summed_repeats");
  check_refusal(folder, files + "--assume all", "is none of");
  REQUIRE(folder.run("fe_model", model));
  CHECK(folder.rows("frequencies").at(0)["omega"] == Approx(2));
  const std::string sweep = model + "--load 1,1 --from 1 --to 1.1 --element ";
  check_refusal(folder, sweep + "friction,kt=2,at=1", "needs a value for limit");
  check_refusal(folder, sweep + "friction,kt=1,kt=2,limit=1,at=1", "given twice");
  check_refusal(folder, sweep + "unilateral,gap=1,at=1", "needs a value for stiffness");
  CHECK(folder.run("fe_model", sweep + "friction,limit=0.1,rigid=yes,at=1 --harmonics 1"));
}

TEST_CASE("no output of fe_model takes the place of an input, and a refused command changes no table") {
  const support::Folder folder;
  for (const char* name : {"/unit", "/frequencies.csv"}) std::ofstream(folder.path + name) << "1,0\n0,1\n";
  check_refusal(folder, "--stiffness frequencies.csv --mass unit", "overwrite");
  const std::string model = "--stiffness unit --mass unit --rayleigh 0.1,0 --load 1,1 ";
  check_refusal(folder, model + "--from 1 --to 2 --save unit", "overwrite");
  CHECK(text_of(folder, "unit") == "1,0\n0,1\n");
  CHECK(text_of(folder, "frequencies.csv") == "1,0\n0,1\n");

  REQUIRE(folder.run("fe_model", model + "--from 1 --to 2"));
  const std::string tables = text_of(folder, "response.csv") + text_of(folder, "frequencies.csv");
  for (const char* fault :
       {"--from 1 --to 2 --harmonics 9999", "--from -1 --to 2 --modes 1", "--from 1 --to 2 --response 7"}) {
    CHECK(folder.exit_status("fe_model", model + fault) == 2);
    CHECK(text_of(folder, "response.csv") + text_of(folder, "frequencies.csv") == tables);
  }
}

TEST_CASE("fe_model warns of negative damping, and of no other") {
  const support::Folder folder;
  std::ofstream(folder.path + "/unit") << "1 0 0\n0 1 0\n0 0 1\n";
  std::ofstream(folder.path + "/dashpot_and_spin") << "1 -1 0\n-1 1 5\n0 -5 0\n";
  std::ofstream(folder.path + "/indefinite") << "1 -0.6 -0.6\n-0.6 1 -0.6\n-0.6 -0.6 1\n";
  const auto warns = [&](const std::string& options) {
    REQUIRE(folder.run("fe_model", "--stiffness unit --mass unit --modes 0 " + options));
    return text_of(folder).find("negative damping") != std::string::npos;
  };
  for (const char* options : {"--rayleigh 0.1,-1", "--modal-damping 0.1,-0.1", "--loss-factor -0.1",
                              "--damping indefinite", "--structural-damping indefinite"}) {
    CAPTURE(options);
    CHECK(warns(options));
  }
  CHECK_FALSE(warns("--damping dashpot_and_spin --rayleigh 0.1,0"));
}

TEST_CASE("fe_model takes a complex stiffness and a complex load") {
  using namespace std::complex_literals;
  const support::Folder folder;
  std::ofstream(folder.path + "/k.csv") << "4+1i,-2\n-2,3+0.5i\n";
  std::ofstream(folder.path + "/m.csv") << "1,0\n0,1\n";
  std::ofstream(folder.path + "/f.csv") << "9,1+2i\n9,-3i\n";
  const std::string model = "--stiffness k.csv --mass m.csv --from 1 --to 1.1 --load 'file:f.csv#2,2' ";
  const std::complex<double> first = 3.0 + 1i, second = 2.0 + 0.5i;
  CHECK(first_amplitude(folder, model + "--response 1") ==
        Approx(std::abs(2.0 * (second * (1.0 + 2i) - 6i) / (first * second - 4.0))).epsilon(1e-10));
  CHECK(folder.exit_status("fe_model", model) == 2);
  CHECK_THAT(text_of(folder), mentions("--response"));
}

TEST_CASE("element_forces neither drops cells nor doubles quotes") {
  const support::Folder folder;
  CHECK(folder.exit_status("element_forces", sample("forces_extra_cells.csv")) == 2);
  CHECK_THAT(text_of(folder), mentions("more cells"));
  REQUIRE(folder.run("element_forces", sample("forces_quotes.csv")));
  CHECK_THAT(text_of(folder, "forces.csv"), mentions("\n\"a \"\"b\"\"\",0 "));
}

}  // namespace exported_files_test
