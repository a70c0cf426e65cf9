#include <filesystem>

#include "eventhb/io/matrices.hpp"
#include "eventhb/model/natural_modes.hpp"
#include "support/catch.hpp"
#include "support/reference.hpp"

TEST_CASE("Matrices exported by finite-element codes give their frequencies", "[may_skip]") {
  const std::string folder = "../../shared/fe-files/";
  if (!std::filesystem::exists(folder)) SKIP_TEST("the real exports are not in " + folder);
  for (const auto& row : support::read_table(folder + "frequencies.csv")) {
    CAPTURE(row.text("k_file"));
    const auto model = eventhb::read_matrices({folder + row.text("k_file"), folder + row.text("m_file")});
    const auto modes = eventhb::natural_modes(model.mass, model.stiffness);
    CAPTURE(modes.status.reason, modes.frequencies.transpose());
    if (row.text("k_file").find("Chrono") != std::string::npos) {  // Stored as -K, and in need of a constraint matrix.
      CHECK_FALSE(modes.status);
      continue;
    }
    REQUIRE(modes.status);
    const int rigid = static_cast<int>(row["zero_modes"]);
    REQUIRE(modes.frequencies.size() > rigid);
    if (rigid > 0) CHECK(modes.frequencies[rigid - 1] < 1e-3 * modes.frequencies[rigid]);
    for (int k = 0; k < 3; ++k) {
      const std::string column = "omega" + std::to_string(k + 1) + "_rad_s";
      REQUIRE((rigid + k < modes.frequencies.size()) == !row.text(column).empty());
      if (row.text(column).empty()) break;
      CHECK(modes.frequencies[rigid + k] == Approx(row[column]).epsilon(1e-7));
    }
  }
}
