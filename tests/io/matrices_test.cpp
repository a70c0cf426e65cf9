#include "io/files.hpp"
#include "support/catch.hpp"

namespace io_test {

using eventhb::read_matrices;

TEST_CASE("a CalculiX job is read by its stem") {
  const auto model = eventhb::read_calculix(sample("calculix"));
  CHECK(same(model.stiffness, stiffness()));
  CHECK(same(model.mass, mass()));
  CHECK(same(model.damping, Eigen::MatrixXd::Zero(4, 4)));
  CHECK(model.row(12, 1) == 2);
  CHECK(model.row("12.uy") == 3);
  CHECK(model.row("2") == 1);
  CHECK_THROWS_WITH(model.row(12, 3), mentions("no DOF 12.3"));
  CHECK_THROWS_WITH(model.row("12.1.1"), mentions("NODE.DIRECTION"));
  CHECK_THROWS_WITH(eventhb::read_calculix(sample("absent")), mentions("absent.sti"));
}

TEST_CASE("usual names need not be given") {
  for (const char* file : {"substructure.mtx", "layouts.op4", "cards.pch"}) {
    CAPTURE(file);
    const auto model = read_matrices({.stiffness = sample(file), .mass = sample(file)});
    CHECK(same(model.stiffness, stiffness()));
    CHECK(same(model.mass, mass()));
  }
  const Scratch scratch;
  const std::string two = scratch.write("DMIG,K1,0,6,1\nDMIG,K1,1,1,,1,1,1.\nDMIG,K2,0,6,1\nDMIG,K2,1,1,,1,1,1.\n");
  CHECK_THROWS_WITH(read_matrices({two, two}), mentions("name the stiffness") && mentions("K1, K2"));
  const std::string one = scratch.write("DMIG,KAAX,0,6,1\nDMIG,KAAX,1,1,,1,1,1.\n");
  CHECK_THROWS_WITH(read_matrices({one, one}), mentions("name the mass"));
}

TEST_CASE("matrices are aligned by label, and supports and empty rows go") {
  const Scratch scratch;
  const auto model = read_matrices(
      {.stiffness = scratch.write("1,1,1,1,1e36\n2,1,1,1,-5\n2,1,2,1,7\n2,1,-1,1,-2\n-1,1,-1,1,3\n3,1,3,1,0.0\n", "k"),
       .mass = scratch.write("9,2,9,2,6\n2,1,2,1,4\n1,1,1,1,8\n1,1,2,1,1\n", "m"),
       .damping = scratch.write("DMIG,BAAX,0,6,1\nDMIG,BAAX,2,1,,2,1,.5\n", "d")},
      {.assume = {eventhb::Assumption::complete_lists}});
  CHECK(model.labels == std::vector<eventhb::DofLabel>{{-1, 1}, {2, 1}, {9, 2}});
  CHECK(same(model.stiffness, Eigen::MatrixXd{{3, -2, 0}, {-2, 7, 0}, {0, 0, 0}}));
  CHECK(same(model.mass, Eigen::MatrixXd{{0, 0, 0}, {0, 4, 0}, {0, 0, 6}}));
  CHECK(same(model.damping, Eigen::MatrixXd{{0, 0, 0}, {0, 0.5, 0}, {0, 0, 0}}));
  CHECK_THROWS_WITH(read_matrices({scratch.path("k"), scratch.path("m")}), mentions("ends before the DOF 9.2"));
}

TEST_CASE("rows without labels keep the numbers of their file") {
  const Scratch scratch;
  const auto model = read_matrices({.stiffness = scratch.write("1 1 1e36\n2 2 5\n3 3 0\n4 4 6\n", "k"),
                                    .mass = scratch.write("1 1 1\n2 2 2\n3 3 0\n4 4 3\n", "m"),
                                    .damping = scratch.write("2 2 0.5\n", "d")});
  CHECK(same(model.damping, Eigen::MatrixXd{{0.5, 0}, {0, 0}}));
  CHECK(model.row("4") == 1);
  CHECK_THROWS_WITH(model.row("1"), mentions("no row 1"));
  CHECK_THROWS_WITH(model.row(1, 1), mentions("no labels"));
}

TEST_CASE("labels come from a file of their own") {
  const std::string matrix = sample("coordinate.mtx");
  CHECK(read_matrices({matrix, matrix}, {.labels = sample("nodes.map"), .dofs_per_node = 2}).labels ==
        std::vector<eventhb::DofLabel>{{12, 1}, {12, 2}, {7, 1}, {7, 2}});
  CHECK(read_matrices({sample("ansys.hb"), matrix}).labels == labels());
  CHECK(read_matrices({matrix, sample("ansys.hb")}).labels == labels());
  const Scratch scratch;
  CHECK_THROWS_WITH(read_matrices({matrix, matrix}, {.labels = scratch.write("1.1\n1.2\n")}),
                    mentions("labels 2 rows"));
  CHECK_THROWS_WITH(read_matrices({matrix, matrix}, {.labels = scratch.write("1.1\n1.2\n1.3\n1.1\n")}),
                    mentions("label 1.1"));
}

TEST_CASE("only an asymmetry in the printed digits is averaged") {
  const Scratch scratch;
  const auto model =
      read_matrices({scratch.write("200000,-91688\n-91687,200000\n", "k"), scratch.write("2,1\n0.9,2\n", "m")});
  CHECK(same(model.stiffness, Eigen::MatrixXd{{2e5, -91687.5}, {-91687.5, 2e5}}));
  CHECK(same(model.mass, Eigen::MatrixXd{{2, 1}, {0.9, 2}}));
}

TEST_CASE("a stiffness that is cut anywhere is refused, or has lost nothing") {
  const Scratch scratch;
  for (const char* file :
       {"array.mtx", "packed.rsa", "ansys.hb", "abaqus_coordinate.mtx", "calculix.sti", "layouts.op4"}) {
    const std::string text = content(sample(file));
    // From the second line on: the start of a header may be a whole file of another format.
    for (std::size_t size = text.find('\n'); size < text.size(); ++size) {
      CAPTURE(file, size);
      try {
        const auto model = read_matrices({scratch.write(text.substr(0, size)), sample("calculix.mas")});
        CHECK(same(model.stiffness, stiffness()));
      } catch (const std::invalid_argument& error) {
        CHECK_THAT(error.what(), mentions(scratch.path("matrix")));
      }
    }
  }
}

}  // namespace io_test
