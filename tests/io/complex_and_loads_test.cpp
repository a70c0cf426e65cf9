#include "io/files.hpp"
#include "support/catch.hpp"

namespace io_test {

using eventhb::read_load;
using eventhb::read_matrices;
using Forces = std::vector<eventhb::Direction::Entry>;

TEST_CASE("a complex stiffness has structural damping") {
  const Scratch scratch;
  const std::string unit = scratch.write("1 0\n0 1\n", "unit");
  for (const char* text : {"%%MatrixMarket matrix coordinate complex symmetric\n2 2 3\n1 1 4 1\n2 1 -2 -0.5\n2 2 3 0\n",
                           "%%MatrixMarket matrix array complex general\n2 2\n4 1\n-2 -0.5\n-2 -0.5\n3 0\n",
                           "t\n3 1 1 1 0\nCSA 2 2 3 0\n(3I2) (3I2) (6F4.1)\n 1 3 4\n 1 2 2\n 4.0 1.0-2.0-0.5 3.0 0.0\n",
                           "       2       2       6       3KAA     4F4.1\n 1 1 4\n 4.0 1.0-2.0-0.5\n 2 1 4\n-2.0-0.5 "
                           "3.0 0.0\n 3 1 1\n 1.\n",
                           "DMIG,KAAX,0,6,3\nDMIG,KAAX,1,1,,1,1,4.,1.\n,2,1,-2.,-.5\nDMIG,KAAX,2,1,,2,1,3.\n",
                           "4+1i,-2-0.5i\n-2-0.5i,3+0i\n", " (4e0+1e0j)  (-2-5e-1j)\n (-2-5e-1j)  (3+0j)\n"}) {
    CAPTURE(text);
    const std::string file = scratch.write(text);
    const auto model = read_matrices({file, unit}, {.allow_complex = true});
    CHECK(same(model.stiffness, Eigen::MatrixXd{{4, -2}, {-2, 3}}));
    CHECK(same(model.structural_damping, Eigen::MatrixXd{{1, -0.5}, {-0.5, 0}}));
    CHECK_THROWS_WITH(read_matrices({file, unit}), mentions("allow_complex"));
  }
  CHECK_THROWS_WITH(read_matrices({unit, scratch.path("matrix")}, {.allow_complex = true}),
                    mentions("only a stiffness"));
  const std::string hermitian = scratch.write("%%MatrixMarket matrix array complex hermitian\n2 2\n1 0\n2 3\n1 0\n");
  CHECK(same(eventhb::read_matrix(hermitian, {.allow_complex = true}).imaginary, Eigen::MatrixXd{{0, -3}, {3, 0}}));
  const std::string octave = sample("octave.txt");
  CHECK(same(read_matrices({octave + ":sys.K", octave + ":M"}, {.allow_complex = true}).structural_damping,
             stiffness() / 8));
}

TEST_CASE("structural damping is aligned by label, and loses the supports") {
  const Scratch scratch;
  const std::string cards = scratch.write(
      "DMIG,KAAX,0,6,3\nDMIG,KAAX,1,1,,1,1,1.+36,9.\nDMIG,KAAX,2,1,,2,1,4.,1.\nDMIG,KAAX,3,1,,3,1,5.\n"
      "DMIG,MAAX,0,6,1\nDMIG,MAAX,2,1,,2,1,1.\nDMIG,K4AAX,0,6,1\nDMIG,K4AAX,3,1,,3,1,.25\n");
  const auto model = read_matrices({cards, cards, "", cards}, {.allow_complex = true});
  CHECK(same(model.structural_damping, Eigen::MatrixXd{{1, 0}, {0, 0.25}}));
}

TEST_CASE("a load without labels follows the rows of the files") {
  const Scratch scratch;
  const std::string held = scratch.write("1e36 0 0\n0 1 0\n0 0 1\n", "k");
  const auto model = read_matrices({held, held});
  for (const char* text :
       {"0\n5\n-7\n", "0,5,-7\n", "0 0\n0 5\n0 -7\n",
        "%%MatrixMarket matrix coordinate real general\n3 1 2\n2 1 5\n3 1 -7\n",
        "t\n4 1 1 1 1\nRSA 3 3 1 0\n(4I2) (1I2) (3F4.1) (3F4.1)\nF 1\n 1 2 2 2\n 1\n 1.0\n 0.0 5.0-7.0\n"}) {
    CAPTURE(text);
    const auto load = read_load(scratch.write(text), model);
    CHECK(load.real.entries() == Forces{{0, 5}, {1, -7}});
    CHECK(load.imaginary.entries().empty());
    CHECK(load.warnings.empty());
  }
  const std::string two = scratch.write("1 0\n2 0\n0 3\n", "two");
  CHECK(read_load(two, model, 2).real.entries() == Forces{{1, 3}});
  CHECK_THAT(read_load(two, model, 1).warnings.at(0), mentions("row 1"));
  CHECK_THROWS_WITH(read_load(two, model), mentions("choose a column"));
  CHECK_THROWS_WITH(read_load(two, model, 3), mentions("1 to 2, not 3"));
  CHECK_THROWS_WITH(read_load(scratch.write("1\n2\n"), model), mentions("has 2 rows"));
  CHECK_THROWS_WITH(read_load(scratch.write("1\n0\n0\n"), model), mentions("none remains"));
  CHECK_THROWS_WITH(read_load(scratch.write("2,3,1.5\n3,3,2.5\n"), model), mentions("*CLOAD"));
  CHECK_THROWS_WITH(read_load(scratch.write("*CLOAD\n2,3,1.5\n"), model), mentions("no labels"));
}

TEST_CASE("a load with labels finds its DOFs") {
  const Scratch scratch;
  const auto model = eventhb::read_calculix(sample("calculix"));
  for (const std::string& source :
       {scratch.write("*CLOAD, REAL\n7,1,1.\n*CLOAD, IMAGINARY\n12,1,2.\n", "abaqus"),
        scratch.write(
            "DMIG,KAAX,0,6,1\nDMIG,KAAX,7,1,,7,1,1.\nDMIG,PAX,0,9,3,,,,1\nDMIG,PAX,1,0,,12,1,0.,2.\n,7,1,1.\n"),
        sample("octave.txt:F")}) {
    CAPTURE(source);
    const auto load = read_load(source, model);
    CHECK(load.real.entries() == Forces{{0, 1}});
    CHECK(load.imaginary.entries() == Forces{{2, 2}});
  }
  const std::string stray = scratch.write("*CLOAD\n7,1,1.\n99,3,1.\n");
  CHECK_THROWS_WITH(read_load(stray, model), mentions("DOF 99.3") && mentions("held_loads"));
  CHECK(read_load(stray, model, 0, {.assume = {eventhb::Assumption::held_loads}}).real.entries().size() == 1);
  CHECK_THROWS_WITH(read_load(scratch.write("*CLOAD, AMPLITUDE=RAMP\n7,1,1.\n"), model), mentions("'AMPLITUDE'"));
}

}  // namespace io_test
