#include <algorithm>
#include <complex>
#include <numbers>

#include "eventhb/io/saving.hpp"
#include "folder.hpp"
#include "support/catch.hpp"

TEST_CASE("fe_model gives the frequencies and the stuck response of two masses") {
  const support::Folder folder;
  std::ofstream(folder.path + "/k.csv") << "2,-1\n-1,2\n";
  std::ofstream(folder.path + "/m.csv") << "1,0\n0,1\n";
  const std::string model =
      "--stiffness k.csv --mass m.csv --rayleigh 0.1,0 --load 2,0.5 --response '2*1-2' --from 0.5 --to 2 --at 1.2 ";
  REQUIRE(folder.run("fe_model", model + "--element friction,kt=0.5,limit=100,at=1-2 --stability yes"));
  const auto frequencies = support::read_table(folder.path + "/frequencies.csv");
  REQUIRE(frequencies.size() == 2);
  CHECK(frequencies[1]["omega"] == Approx(std::sqrt(3.0)).epsilon(1e-12));

  const std::complex<double> diagonal(2.5 - 1.2 * 1.2, 0.1 * 1.2);
  const double expected = std::abs(0.5 * (2 * 1.5 - diagonal) / (diagonal * diagonal - 1.5 * 1.5));
  const auto rows = support::read_table(folder.path + "/response.csv");
  const auto at = std::find_if(rows.begin(), rows.end(), [](const auto& row) { return row.text("kind") == "at"; });
  REQUIRE(at != rows.end());
  CHECK((*at)["amplitude"] == Approx(expected).epsilon(1e-9));
  CHECK((*at)["multiplier"] == Approx(std::exp(-0.1 * std::numbers::pi / 1.2)).epsilon(1e-9));
  CHECK_FALSE(folder.run("fe_model", model + "--element friction,at=3"));

  // A rigid contact that neither opens nor slips leaves its two directions still.
  REQUIRE(folder.run("fe_model", model + "--element contact,rigid=yes,mu=1,preload=9,at=1,at=2 --static-steps 2"));
  CHECK(folder.rows("response", "at").at(0)["amplitude"] < 1e-12);
  REQUIRE(folder.run("fe_model", model + "--element dahl,kt=0.5,limit=1e5,at=1-2 --static-friction no --harmonics 1"));
  CHECK(folder.rows("response", "at").at(0)["amplitude"] == Approx(expected).epsilon(1e-5));
}

TEST_CASE("fe_model takes a lumped sector with an element to its neighbour") {
  const support::Folder folder;
  std::ofstream(folder.path + "/one.csv") << "1\n";
  const std::string model =
      "--stiffness one.csv --mass one.csv --rayleigh 0.1,0 --load 1,1 --from 1 --to 2 --at 1.5 --sectors 6 "
      "--element friction,kt=0.5,limit=100,at=1-next:1 ";
  CHECK(folder.exit_status("fe_model", model + "--cut none") == 2);
  CHECK(folder.exit_status("fe_model", model + "--engine-order 2") == 2);
  REQUIRE(folder.run("fe_model", model + "--cut none --engine-order 2"));
  CHECK(folder.rows("frequencies").size() == 4);
  CHECK(folder.rows("response", "at").at(0)["amplitude"] ==
        Approx(1 / std::hypot(1 + 3 * 0.5 - 1.5 * 1.5, 0.15)).epsilon(1e-10));
}

TEST_CASE("bladed_disk meshes the sector of the reference") {
  const support::Folder folder;
  REQUIRE(folder.run("bladed_disk",
                     "--harmonics 3 --tolerance 1e-4 --force 10 --from 5000 --to 4950 --at 4975 --modes 0 --frames 1"));
  for (const support::Row& row : support::reference("bladed_disk_response")) {
    if (row["omega"] == 4975)
      CHECK(folder.rows("response", "at").at(0)["amplitude"] == Approx(row["amplitude"]).epsilon(1e-4));
  }
  CHECK(folder.rows("contacts").size() == 10);
}

TEST_CASE("bladed_disk does not turn round where a slider begins to shake down") {
  const support::Folder folder;
  REQUIRE(folder.run("bladed_disk", "--harmonics 3 --engine-order -3 --force 20 --modes 0 --frames 0"));
  CHECK(folder.rows("response", "fold").empty());
  CHECK(folder.rows("response", "peak").size() == 1);
}

TEST_CASE("mistuning finds no amplification without a deviation") {
  const support::Folder folder;
  REQUIRE(folder.run("mistuning", "--wheels 1 --deviation 0"));
  CHECK(folder.rows("wheels").at(0)["amplification"] == Approx(1).epsilon(1e-9));
  REQUIRE(folder.run("mistuning", "--wheels 1"));
  CHECK(folder.rows("wheels").at(0)["amplification"] > 1.05);
}

TEST_CASE("lap_joint runs from stuck to well past the damping maximum") {
  const support::Folder folder;
  REQUIRE(folder.run("lap_joint", "--contacts 7 --points 12"));
  const auto rows = support::read_table(folder.path + "/mode.csv");
  REQUIRE(rows.size() == 12);
  double most = 0;
  for (const auto& row : rows) most = std::max(most, row["zeta"]);
  CHECK(std::abs(rows.front()["zeta"]) < 1e-10);
  CHECK(rows.back()["zeta"] < most / 2);
  CHECK(rows.back()["omega"] < 0.95 * rows.front()["omega"]);
}

TEST_CASE("fe_model resumes a killed sweep, and the curve agrees with an unbroken one") {
  const support::Folder folder;
  std::ofstream stiffness(folder.path + "/k.txt"), mass(folder.path + "/m.txt");
  for (int i = 1; i <= 30; ++i) {
    stiffness << i << ' ' << i << (i < 30 ? " 2\n" : " 1\n");
    if (i > 1) stiffness << i << ' ' << i - 1 << " -1\n";
    mass << i << ' ' << i << " 1\n";
  }
  stiffness.close();
  mass.close();
  const std::string structure = "--stiffness k.txt --mass m.txt --modes 0 --rayleigh 0.002,0.01 --tolerance 1e-12 ";
  const std::string model = structure + "--element friction,kt=0.02,limit=0.01,at=21 --load 30,0.003 --from 0.045 ";
  const std::string whole = model + "--to 0.2 --at 0.05,0.06,0.16 ";
  REQUIRE(folder.run("fe_model", whole));
  const auto unbroken = folder.rows("response", "at"), peaks = folder.rows("response", "peak");
  REQUIRE(unbroken.size() == 3);

  const auto check_resumed = [&](const std::string& file) {
    REQUIRE(folder.run("fe_model", whole + "--resume " + file + " --save " + file));
    const auto resumed = folder.rows("response", "at"), resumed_peaks = folder.rows("response", "peak");
    REQUIRE(resumed.size() == unbroken.size());
    REQUIRE(resumed_peaks.size() == peaks.size());
    for (std::size_t k = 0; k < resumed.size(); ++k)
      CHECK(resumed[k]["amplitude"] == Approx(unbroken[k]["amplitude"]).epsilon(1e-7));
    for (std::size_t k = 0; k < peaks.size(); ++k)
      CHECK(resumed_peaks[k]["amplitude"] == Approx(peaks[k]["amplitude"]).epsilon(1e-7));
  };
  // The system kills it in the middle of a save, once the file outgrows this limit.
  CHECK(folder.exit_status("fe_model", whole + "--save killed.mat", "ulimit -c 0 && ulimit -f 100") != 0);
  CHECK(eventhb::read_branch(folder.path + "/killed.mat").status.outcome == eventhb::Outcome::cancelled);
  check_resumed("killed.mat");
  CHECK(eventhb::read_branch(folder.path + "/killed.mat").status);

  // Beyond the frequencies of the saved reduction.
  REQUIRE(folder.run("fe_model", model + "--to 0.055 --at 0.05 --save short.mat"));
  check_resumed("short.mat");
  CHECK(folder.exit_status("fe_model", whole + "--load 3,0.001 --resume short.mat") == 2);
}
