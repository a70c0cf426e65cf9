// No save costs a file that it should not, and no table runs as a formula.
#include "eventhb/analysis/resume.hpp"
#include "eventhb/io/csv_writer.hpp"
#include "eventhb/io/saving.hpp"
#include "io/files.hpp"
#include "io/saved_models.hpp"
#include "support/catch.hpp"

namespace safe_files_test {

namespace hb = eventhb;
namespace fs = std::filesystem;
using io_test::content;
using io_test::Scratch;
using saved_models::hardening;

const hb::SweepOptions sweep{.harmonics = 3, .from = 0.8, .to = 1.5};

hb::Branch stopped(const hb::Model& model, const std::string& path, std::size_t points) {
  hb::SweepOptions options = sweep;
  options.observer = hb::saving_to(path, [&](const hb::Solution&) { return --points > 0; });
  return hb::frequency_response(model, options);
}

TEST_CASE("a save replaces only a file that eventhb saved") {
  const Scratch scratch;
  const hb::Branch branch = hb::frequency_response(hardening(), sweep);
  const hb::Structure reduced = hb::reduce(saved_models::chain(), saved_models::up_to(0.3));
  for (const std::string& text : {std::string("2 -1\n-1 2\n"), content(io_test::sample("branch_1.mat")) + "more"}) {
    const std::string path = scratch.write(text, "model.mat");
    CHECK_THROWS_WITH(hb::save_branch(path, branch), mentions("did not save"));
    CHECK_THROWS_WITH(hb::saving_to(path), mentions("did not save"));
    CHECK_THROWS_WITH(hb::save_reduction(path, reduced), mentions("did not save"));
    CHECK(content(path) == text);
  }
  CHECK(hb::read_branch(hb::save_branch(scratch.write("", "empty.mat"), branch)).size() == branch.size());
}

TEST_CASE("an unfinished sweep goes beside a finished one, is resumed from there, and then takes its place") {
  const Scratch scratch;
  const std::string path = scratch.path("curve.mat"), beside = scratch.path("curve.unfinished.mat");
  hb::save_branch(path, hb::frequency_response(hardening(), sweep));
  const std::string finished = content(path);
  hb::Structure model = hardening();
  const bool is_changed = GENERATE(false, true);
  if (is_changed) model.set("force", 0.12);
  CHECK(hb::save_branch(path, stopped(model, path, 10)) == beside);
  CHECK(content(path) == finished);
  CHECK(hb::read_branch(beside).size() == 10);
  CHECK(hb::load_branch(path, hardening()).status);

  const hb::Branch whole = hb::resume(hb::load_branch(path, model), sweep);
  REQUIRE(whole.status);
  CHECK(whole.back().amplitude(0) == Approx(hb::frequency_response(model, sweep).back().amplitude(0)));
  CHECK(hb::save_branch(path, whole) == path);
  CHECK(hb::read_branch(path).size() == whole.size());
  CHECK_FALSE(fs::exists(beside));
}

TEST_CASE("a new run does not cost the points of a longer one that was killed") {
  const Scratch scratch;
  const std::string path = scratch.path("curve.mat");
  hb::save_branch(path, stopped(hardening(), path, 20));
  stopped(hardening(), path, 2);
  CHECK(hb::read_branch(path).size() == 20);

  hb::save_branch(path, hb::frequency_response(hardening(), sweep));
  const std::string beside = hb::save_branch(path, stopped(hardening(), path, 20));
  stopped(hardening(), path, 2);
  hb::Structure other = hardening();
  other.set("force", 0.2);
  hb::save_branch(path, hb::frequency_response(other, sweep));
  CHECK(hb::read_branch(beside).size() == 20);
}

TEST_CASE("a save keeps permissions and links") {
  const Scratch scratch;
  const std::string target = scratch.path("target.mat"), link = scratch.path("link.mat"),
                    twin = scratch.path("twin.mat");
  fs::create_symlink("target.mat", link);
  hb::save_branch(link, {});
  constexpr fs::perms secret = fs::perms::owner_read | fs::perms::owner_write;
  fs::permissions(target, secret);
  if (GENERATE(false, true)) fs::create_hard_link(target, twin);
  hb::save_branch(link, hb::frequency_response(hardening(), sweep));
  CHECK(fs::is_symlink(link));
  CHECK(fs::status(target).permissions() == secret);
  CHECK(hb::read_branch(fs::exists(twin) ? twin : target).size() > 0);
  CHECK(fs::status(hb::save_branch(link, stopped(hardening(), link, 3))).permissions() == secret);
}

TEST_CASE("text in a cell stays text") {
  for (const std::string formula : {"=1+1", "+A1", "-A1", "@SUM(A1)", " =1", "-1+A1"})
    CHECK(hb::CsvWriter::Cell(formula).text() == "'" + formula);
  CHECK(hb::CsvWriter::Cell("=a,b").text() == "\"'=a,b\"");
  CHECK(hb::CsvWriter::Cell("a;=1").text() == "\"a;=1\"");
  for (const std::string plain : {"a=1", "-1.5", "-1 2 3"}) CHECK(hb::CsvWriter::Cell(plain).text() == plain);
}

}  // namespace safe_files_test
