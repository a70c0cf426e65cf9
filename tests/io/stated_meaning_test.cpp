// What a text file says about its own meaning is honoured, or refused by name. No reader guesses.
#include <array>

#include "io/files.hpp"
#include "support/catch.hpp"

namespace io_test {

using eventhb::read_matrices;
using eventhb::read_matrix;
using Labels = std::vector<eventhb::DofLabel>;

TEST_CASE("formats, names, parameters and includes are honoured") {
  const Eigen::MatrixXd chain{{200, -100}, {-100, 100}}, masses{{2, 0}, {0, 1}};
  const std::vector<std::pair<std::string, Eigen::MatrixXd>> cases{
      {"op4_no_format.op4", Eigen::MatrixXd{{3, 0.5}, {0.5, 2}}},
      {"octave_two_sparse.txt:K", chain},
      {"octave_two_sparse.txt:M", masses},
      {"abaqus_unsym.inp", Eigen::MatrixXd{{2, 0}, {-1, 1}}},
      {"dmig_include.bdf:MAAX", masses},
      {"dmig_form9.pch", Eigen::MatrixXd{{1.5, 0}, {0, 2.5}}},
      {"hb_implied.rsa", chain},
      {"hb_1x.rsa", chain}};
  for (const auto& [source, expected] : cases) {
    CAPTURE(source);
    const auto matrix = read_matrix(sample(source));
    CHECK(same(matrix.values, expected));
    CHECK(matrix.warnings.empty());
  }
}

TEST_CASE("more spellings of one matrix") {
  const Scratch scratch;
  scratch.write("1,1,1,1,2\n2,1,1,1,-1\n2,1,2,1,1\n", "data");
  const std::string boeing = "t\n3 1 1 1 0\nRSA 2 2 3 0\n(3I2) (3I2) ", pattern = "\n 1 3 4\n 1 2 2\n";
  for (const std::string& text : std::vector<std::string>{
           "*Matrix input, name=A,\n scale factor=100., input=data\n",
           "*HEADING\n2 springs\n*MATRIX INPUT, NAME=A, SCALE FACTOR=1e2\n*INCLUDE, INPUT=data\n",
           "*MATRIX INPUT, NAME=A\n1,1,1,1,200\n2,1,1,1,-100\n1,1,2,1,-100\n2,1,2,1,100\n",
           boeing + "(-1P,3F5.1)" + pattern + " 20.0-10.0 10.0\n",
           boeing + "(2(2X,E9.2))" + pattern + "   2.00E 02  -1.00E+02\n   1.00E+02\n",
           boeing + "(T3,F4.0,2F4.0)" + pattern + "   200-100 100\n",
           "       2       2       6       1A       1P,3E9.2\n 1 1 2\n 2.00E+02-1.00E+02\n 2 2 1\n 1.00E+02\n 3 1 1\n "
           "1.\n",
           "DMIG,A,0,6,3,,1\nDMIG,A,1,1,,1,1,200.,0.\n,2,1,100.,180.\nDMIG,A,2,1,,2,1,100.\n",
           "DMIG,A,0,6,1\nDMIG,A,1,1,,1,1,200.\n,2,1,-100.\nDMIG,A,2,1,,2,1,100.\nENDDATA\nDMIG,A,2,1,,2,1,7.\n",
           "row,col,value\n1,1,200\n2,1,-100\n2,2,100\n"}) {
    CAPTURE(text);
    CHECK(same(scratch.read(text), Eigen::MatrixXd{{200, -100}, {-100, 100}}));
  }
  CHECK(
      same(scratch.read("       1       2       3       1A       1P,3E9.2\n 1 1 2\n 2.00E+00 1.00E+00\n 2 1 1\n 1.\n"),
           Eigen::MatrixXd{{2, 0}, {0, 1}}));
}

TEST_CASE("the keywords of Abaqus give matrices their roles, and a substructure its nodes") {
  const Scratch scratch;
  const std::string deck = scratch.write(
      "*MATRIX INPUT, NAME=M\n1,1,1,1,5\n*MATRIX INPUT, NAME=K\n1,1,1,1,2\n*MATRIX ASSEMBLE, STIFFNESS=M, MASS=K\n");
  CHECK(read_matrices({deck, deck}).stiffness.coeff(0, 0) == 5);
  const std::string element = "*USER ELEMENT, NODES=2, LINEAR, TYPE=U1\n3\n*MATRIX, TYPE=MASS\n1\n0,1\n";
  CHECK(read_matrix(scratch.write(element + "*ELEMENT, TYPE=U1\n1, 40, 50\n")).labels == Labels{{40, 3}, {50, 3}});
}

TEST_CASE("what is not honoured is refused by name") {
  const Scratch scratch;
  const std::vector<std::array<std::string, 2>> faults{
      {"*MATRIX INPUT, NAME=A, SHAPE=ROUND\n1,1,1,1,1\n", "'SHAPE'"},
      {"*MATRIX INPUT, NAME=A, TYPE=SKEW\n1,1,1,1,1\n", "'SKEW'"},
      {"*MATRIX INPUT, NAME=A\n1,1,1,1,1\n1,1,2,1,2\n2,1,1,1,3\n2,1,2,1,1\n", "TYPE=UNSYMMETRIC"},
      {"*MATRIX INPUT, NAME=A\n1,1,1,1,1\n*MATRIX INPUT, NAME=B\n1,1,1,1,1\n", "holds A, B"},
      {"2,1,2,1,1\n*MATRIX INPUT, NAME=A\n1,1,1,1,1\n", "before the first keyword"},
      {"*INCLUDE, INPUT=matrix\n", "include itself"},
      {"INCLUDE 'absent.pch'\n", "absent.pch is missing"},
      {"DMI,A,0,2,1,1,,1,1\nDMI,A,1,1,3.\n", "DMI cards"},
      {"DMIG,A,0,6,1\nDMIG,A,1,1,,1,1,1.,2.\n", "real type, but imaginary"},
      {"DMIG,A,0,6,1\nDMIG,A,1,1,,1,1,1.\n=,=,*1\n", "replication"},
      {"DMIG,A,0,9,1,,,,1\nDMIG,A,1,1,,1,1,1.\nDMIG,A,2,1,,1,1,1.\n", "announces 1"},
      {"t\n3 1 1 1 0\nRUA 1 1 1 0\n(2I2) (1I2) (1Z8)\n", "(1Z8)"},
      {"%%MatrixMarket matrix coordinate real skew-symmetric\n1 1 1\n1 1 2\n", "has a diagonal"},
      {"# name: K\n# type: matrix\n# rows: 2\n# columns: 2\n1 2\n", "truncated"},
      {"# name: K\n# type: matrix\n# rows: 1\n# columns: 2\n1 2\n3 4\n", "more values"}};
  for (const auto& [text, cause] : faults) {
    CAPTURE(text);
    CHECK_THROWS_WITH(scratch.read(text), mentions(cause));
  }
}

TEST_CASE("what would be a guess is refused, with the assumption that settles it") {
  using enum eventhb::Assumption;
  const Scratch scratch;
  const std::string abaqus = "*MATRIX INPUT, NAME=A\n1,1,1,1,1\n", nastran = "DMIG,A,0,6,1\nDMIG,A,1,1,,1,1,1.\n";
  const std::vector<std::tuple<std::string, std::string, eventhb::Assumption, double>> guesses{
      {abaqus + "*EQUATION\n2\n1,1,1.,2,1,-1.\n", "*EQUATION", ignored_cards, 1},
      {abaqus + "*BOUNDARY\n1,1,1,0.5\n", "*BOUNDARY", ignored_cards, 1},
      {abaqus + "*BOUNDARY\nELSEWHERE,1\n", "*BOUNDARY", ignored_cards, 1},
      {"PARAM,WTMASS,.00259\n" + nastran, "WTMASS", ignored_cards, 1},
      {"MPC,1,1,1,1.,2,1,-1.\n" + nastran, "MPC", ignored_cards, 1},
      {"CELAS2,1,5.,1,1\n" + nastran, "CELAS2", ignored_cards, 1},
      {"SPC1,1,1,1\nSPC1,2,1,2\n" + nastran, "no single set", ignored_cards, 1},
      {nastran + "DMIG,A,1,1,,1,1,2.\n", "twice", summed_repeats, 3},
      {"t\n3 1 1 1 0\nRUA 1 1 1 0\n(2I2) (1I2) (1E8.2)\n 1 2\n 1\n     200\n", "no decimal point", implied_decimals, 2},
      {"1 1 2\n2 2 1\n1 1 3\n2 2 4\n", "several matrices", summed_repeats, 5},
      {"1 1 1\n2 2 1\n3 3 1\n1 2 5\n3 2 6\n", "mirrored", mirrored_entries, 1}};
  for (const auto& [text, cause, assumption, first] : guesses) {
    CAPTURE(text);
    CHECK_THROWS_WITH(scratch.read(text), mentions(cause) && mentions(std::string(name(assumption))));
    CHECK(read_matrix(scratch.write(text), {.assume = {assumption}}).values.coeff(0, 0) == first);
  }
  const std::string unnumbered = scratch.write("*USER ELEMENT, NODES=1\n1\n*MATRIX, TYPE=MASS\n1\n");
  CHECK(read_matrix(unnumbered).labels.empty());
  CHECK(read_matrix(unnumbered, {.assume = {nodes_from_one}}).labels == Labels{{1, 1}});
}

TEST_CASE("supports beside the matrices are applied") {
  const Scratch scratch;
  const std::string abaqus = "*MATRIX INPUT, NAME=A\n1,1,1,1,1\n1,2,1,2,2\n2,1,2,1,3\n3,1,3,1,4\n";
  const std::string nastran =
      "DMIG,A,0,6,1\nDMIG,A,1,1,,1,1,1.\nDMIG,A,1,2,,1,2,2.\nDMIG,A,2,1,,2,1,3.\nDMIG,A,3,1,,3,1,4.\n";
  for (const std::string& text :
       {abaqus + "*BOUNDARY\n1,1\n3,1,3,0.\n",
        abaqus + "*Nset, nset=Ends, generate\n1,3,2\n*STEP\n*FREQUENCY\n5\n*Boundary\nENDS, xsymm\n*END STEP\n",
        "SPC1,7,1,1,3\n" + nastran, "SPC,7,1,1,0.,3,123\n" + nastran,
        "GRID,1,,0.,0.,0.,,1\nSPC1,7,1,3,THRU,9\n" + nastran,
        "SOL 103\nCEND\nSPC = 7\nBEGIN BULK\nSPC1           7       1       1       3\nSPC1,8,1,2\n" + nastran}) {
    CAPTURE(text);
    const std::string deck = scratch.write(text);
    const auto fe = read_matrices({deck, deck});
    CHECK(fe.labels == Labels{{1, 2}, {2, 1}});
    CHECK(same(fe.stiffness, Eigen::MatrixXd{{2, 0}, {0, 3}}));
  }
}

TEST_CASE("only the last digit of an entry may be averaged away") {
  const Scratch scratch;
  const auto coupling = [&](const std::string& text) {
    return read_matrices({scratch.write(text), scratch.write("1,0\n0,1\n", "mass")}).stiffness.coeff(0, 1);
  };
  CHECK(coupling("1.546252634188726e12,5e4\n-5e4,1.546252634188726e12\n") == 5e4);
  CHECK(coupling("3.14159265359e9,1.23456789012e9\n1.23456779012e9,2.71828182846e9\n") == 1.23456789012e9);
  CHECK(coupling("3.1415e9,1.2346e9\n1.2345e9,2.7183e9\n") == 1.23455e9);
}

TEST_CASE("the DOFs of a node in a map of nodes are 3, 6 or stated") {
  const std::string matrix = sample("ansys_k6.mtx"), map = sample("nodes3.map");
  CHECK_THROWS_WITH(read_matrices({matrix, matrix}, {.labels = map}), mentions("2 DOFs") && mentions("dofs_per_node"));
  CHECK(read_matrix(matrix, {.labels = map, .dofs_per_node = 2}).labels ==
        Labels{{1, 1}, {1, 2}, {2, 1}, {2, 2}, {3, 1}, {3, 2}});
  CHECK(read_matrix(matrix, {.labels = sample("nodes.map")}).labels.back().direction == 3);
  CHECK_THROWS_WITH(read_matrix(matrix, {.labels = map, .dofs_per_node = 3}), mentions("do not have 3 DOFs"));
}

TEST_CASE("sizes that differ for a known reason are explained") {
  CHECK_THROWS_WITH(eventhb::read_calculix(sample("cyc")), mentions("cyclic symmetry") && mentions("plain sector"));
  const std::string chain = sample("massless_STIF1.mtx"), one_mass = sample("massless_MASS1.mtx");
  CHECK_THROWS_WITH(read_matrices({chain, one_mass}), mentions("'2 2 0'"));
  const Scratch scratch;
  CHECK(
      same(read_matrices({chain, scratch.write(content(one_mass) + "2 2 0\n")}).mass, Eigen::MatrixXd{{2, 0}, {0, 0}}));
}

TEST_CASE("a node of a CalculiX shell is the mean of its rows") {
  const auto shell = eventhb::read_calculix(sample("shell"));
  CHECK(shell.dof(2, 3).entries() == std::vector<eventhb::Direction::Entry>{{3, 0.5}, {6, 0.5}});
  CHECK(shell.dof("2.UZ").entries() == shell.dof(2, 3).entries());
  CHECK_THROWS_WITH(shell.row(2, 3), mentions("2 rows"));
  const Scratch scratch;
  CHECK(eventhb::read_load(scratch.write("*CLOAD\n2,3,4.\n"), shell).real.entries() == (4 * shell.dof(2, 3)).entries());

  // Held along x, as CalculiX writes it: the row that is left is a rotation.
  const std::string unit = scratch.write("1 1 1\n2 2 1\n3 3 1\n4 4 1\n5 5 1\n6 6 1\n");
  const auto held = read_matrices({unit, unit}, {.labels = scratch.write("2.2\n2.3\n2.1\n2.2\n2.3\n9.1\n", "labels")});
  CHECK_THROWS_WITH(held.dof(2, 1), mentions("support"));

  // Held in all directions: each row that is left moves the two sides against each other.
  const std::string mass = scratch.write("1 1 4\n1 2 1\n2 2 4\n1 3 -1\n2 3 2\n3 3 4\n", "mass");
  const auto pinned = read_matrices({mass, mass}, {.labels = scratch.write("1.3\n2.3\n2.3\n", "labels")});
  CHECK_THROWS_WITH(pinned.dof(1, 3), mentions("support"));
  CHECK(pinned.dof(2, 3).entries().size() == 2);
}

TEST_CASE("the variables of an Octave workspace") {
  const std::string file = sample("octave.txt") + ':';
  const std::vector<std::pair<std::string, Eigen::MatrixXd>> variables{
      {"K", stiffness()},
      {"k", Eigen::MatrixXd{{3}}},
      {"M", mass()},
      {"SYS.m", Eigen::MatrixXd{{1, 0, 0, 0}, {0, 2, 0, 0}, {0, 0, 3, 0}, {0, 0, 0, 4}}},
      {"sys.part.A", Eigen::MatrixXd{{1, 2, 3}, {4, 5, 6}}},
      {"steps", Eigen::MatrixXd{{0, 0.5, 1}}},
      {"P", Eigen::MatrixXd{{0, 0, 1}, {1, 0, 0}, {0, 1, 0}}},
      {"whole", Eigen::MatrixXd{{1, 2}, {3, 4}}},
      {"flags", Eigen::MatrixXd{{1, 0}}}};
  for (const auto& [name, expected] : variables) {
    CAPTURE(name);
    CHECK(same(read_matrix(file + name).values, expected));
  }
  const std::vector<std::array<std::string, 2>> refused{{"note", "string"}, {"cells", "cell"},
                                                        {"gap", "NaN"},     {"several", "struct array"},
                                                        {"none", "empty"},  {"cube", "dimensions"}};
  for (const auto& [name, cause] : refused) CHECK_THROWS_WITH(read_matrix(file + name), mentions(cause));
}

}  // namespace io_test
