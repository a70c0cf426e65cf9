#include "eventhb/io/csv_writer.hpp"

#include "io/files.hpp"
#include "support/catch.hpp"

namespace io_test {

TEST_CASE("a row is in the file at once, with every digit") {
  const Scratch scratch;
  eventhb::CsvWriter table(scratch.path("table.csv"), {"x", "n", "kind"});
  table.row({0.1 + 0.2, 7, "step"});
  table.row({-1e-300, std::size_t{2}, std::string("a \"b\", c")});
  CHECK(content(table.path()) == "x,n,kind\n0.30000000000000004,7,step\n-1e-300,2,\"a \"\"b\"\", c\"\n");
  CHECK_THROWS_WITH(table.row({1.0}), mentions("3 columns"));
}

TEST_CASE("a failed write is an error") {
  const Scratch scratch;
  CHECK_THROWS_WITH(eventhb::CsvWriter(scratch.path("absent/table.csv"), {"x"}), mentions("absent/table.csv"));
  if (std::filesystem::exists("/dev/full"))
    CHECK_THROWS_WITH(eventhb::CsvWriter("/dev/full", {"x"}), mentions("cannot write"));
}

}  // namespace io_test
