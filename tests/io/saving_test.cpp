#include "eventhb/io/saving.hpp"
#include "eventhb/analysis/accuracy.hpp"

#include <csignal>

#if __has_include(<sys/resource.h>)
#include <sys/resource.h>
#endif

#include "eventhb/analysis/nonlinear_mode.hpp"
#include "eventhb/analysis/resume.hpp"
#include "eventhb/io/detail/mat5_reader.hpp"
#include "eventhb/io/detail/mat5_writer.hpp"
#include "io/files.hpp"
#include "io/saved_models.hpp"
#include "support/catch.hpp"
#include "support/verdict.hpp"

namespace saving_test {

namespace hb = eventhb;
using hb::PointKind;
using io_test::Scratch;
using namespace saved_models;  // NOLINT(google-build-using-namespace)

/// Relative, over the harmonics that both have.
double distance(const Eigen::MatrixXd& a, const Eigen::MatrixXd& b) {
  double gap = 0, size = 0;
  for (Eigen::Index k = 0; k < std::min(a.size(), b.size()); ++k) {
    gap = std::max(gap, std::abs(a.data()[k] - b.data()[k]));
    size = std::max(size, std::abs(b.data()[k]));
  }
  return gap / size;
}

std::vector<hb::Solution> located(const hb::Branch& branch) {
  std::vector<hb::Solution> points = branch.points;
  std::erase_if(points, [](const hb::Solution& point) { return point.kind() == PointKind::step; });
  return points;
}

void check_same_curve(const hb::Branch& found, const hb::Branch& expected, double tolerance) {
  REQUIRE(verdict(found.status) == "success");
  CHECK(found.closed == expected.closed);
  CHECK(distance(found.back().coefficients(), expected.back().coefficients()) < tolerance);
  const std::vector<hb::Solution> own = located(found), other = located(expected);
  REQUIRE(own.size() == other.size());
  for (std::size_t k = 0; k < own.size(); ++k) {
    CHECK(own[k].kind() == other[k].kind());
    CHECK(distance(own[k].coefficients(), other[k].coefficients()) < tolerance);
  }
}

hb::Branch cut_after(const hb::Branch& whole, std::size_t points) {
  if (points == whole.size()) return whole;
  return {{hb::Outcome::cancelled, "cut"}, {whole.begin(), whole.begin() + static_cast<std::ptrdiff_t>(points)}};
}

/// Saves the branch cut at every so many points and at each located one, and resumes it from the file.
void check_resuming(const hb::Model& model, const hb::SweepOptions& options, const hb::Branch& whole,
                    std::size_t stride, double tolerance = 1e-7) {
  const Scratch scratch;
  const std::string path = scratch.path("branch.mat");
  REQUIRE(verdict(whole.status) == "success");
  for (std::size_t last = 0; last < whole.size(); ++last) {
    if (last % stride != 0 && whole[last].kind() <= PointKind::at && last + 1 < whole.size()) continue;
    CAPTURE(last);
    hb::save_branch(path, cut_after(whole, last + 1));
    CHECK(distance(hb::read_branch(path).coefficients(last), whole[last].coefficients()) < 1e-13);
    check_same_curve(hb::resume(hb::load_branch(path, model), options), whole, tolerance);
  }
}

TEST_CASE("a saved branch comes back with all its numbers") {
  const Scratch scratch;
  const std::string path = scratch.path("branch.mat");
  hb::Branch branch = hb::frequency_response(hardening(), hardening_sweep());
  REQUIRE(branch.of_kind(PointKind::fold).size() == 2);
  branch.status = {hb::Outcome::unbounded, "größer als ∞"};
  hb::save_branch(path, branch);

  const hb::SavedBranch plain = hb::read_branch(path);
  const hb::Branch loaded = hb::load_branch(path, hardening());
  CHECK(plain.status.outcome == hb::Outcome::unbounded);
  CHECK(loaded.status.reason == branch.status.reason);
  REQUIRE(plain.size() == branch.size());
  REQUIRE(loaded.size() == branch.size());
  for (int k = 0; k < std::ssize(branch); ++k) {
    CHECK(plain.kinds[k] == branch[k].kind());
    CHECK(plain.omega[k] == branch[k].omega());
    CHECK(plain.coefficients(k) == branch[k].coefficients());
    CHECK(plain.multipliers[k] == hb::stability(branch[k]).multipliers);
    for (int i = 0; i < std::ssize(plain.parameter_names); ++i) {
      CHECK(plain.parameters(i, k) == branch[k].parameter(plain.parameter_names[i]));
    }
    CHECK(loaded[k].coefficients() == branch[k].coefficients());
    CHECK(loaded[k].dissipated_energy({1}) == branch[k].dissipated_energy({1}));
    CHECK(hb::stability(loaded[k]).multipliers == plain.multipliers[k]);
  }
  CHECK_THROWS_WITH(plain.coefficients(plain.size()), mentions("there is no point"));

  std::filesystem::remove(path);
  hb::save_branch(path, {{hb::Outcome::singular, "no start"}});
  CHECK(hb::read_branch(path).status.reason == "no start");
  CHECK_THROWS_WITH(hb::resume(hb::load_branch(path, hardening()), {}), mentions("no point to go on from"));
}

TEST_CASE("a resumed sweep locates what an unbroken one does") {
  hb::SweepOptions options = hardening_sweep();
  hb::Structure model = hardening();
  double tolerance = 1e-6;
  SECTION("through folds, with multipliers") {}
  SECTION("downwards, without the mean") { options = {.harmonics = {1, 3}, .from = 1.5, .to = 0.8, .at = options.at}; }
  SECTION("with automatic harmonics") {
    options = {.harmonics = hb::Harmonics::automatic(1e-5), .from = 0.8, .to = 1.5, .at = options.at};
    tolerance = 1e-3;  // A point next to a fold moves by far more than the truncation error.
  }
  SECTION("with a rigid law") {
    model.attach(hb::rigid(hb::Friction{.limit = 0.01}), 0);
    options.stability = false;
  }
  SECTION("in a reduction") {
    model = hb::reduce(chain(), up_to(0.21));
    options = chain_sweep();
  }
  SECTION("on a wheel") {
    model = wheel();
    options = wheel_sweep();
  }
  SECTION("on a reduced wheel") {
    model = hb::reduce(wheel(), up_to(0.45));
    options = wheel_sweep();
  }
  check_resuming(model, options, hb::frequency_response(model, options), 25, tolerance);
}

TEST_CASE("a sweep of a parameter is resumed, whatever its value in the model") {
  const hb::SweepOptions options{.harmonics = 3, .from = 0.01, .to = 0.6, .at = {0.1, 0.5}};
  hb::Structure model = hardening();
  const hb::Branch whole = hb::parameter_response(model, "force", 1.15, options);
  REQUIRE(whole.of_kind(PointKind::fold).size() == 2);
  model.set("force", 7);
  check_resuming(model, options, whole, 25);
}

TEST_CASE("a resumed loop closes where it began") {
  hb::Structure model = support::oscillator(1, 0.11, 1);
  hb::Table weak_in_between;
  const hb::Expression v = rate(weak_in_between.input("x"));
  weak_in_between.state("moving", -0.8 * pow(v, 3) / 3 + 0.16 * pow(v, 5));
  model.attach(weak_in_between, 0);
  model.excite(0, 0.05);
  hb::SweepOptions options{.harmonics = 1, .from = 1, .to = 1.2, .at = {1.001}};
  options.guess = hb::periodic_response(model, {.harmonics = 1, .omega = 1});
  hb::Structure weaker = support::oscillator(1, 0.11, 1);
  weaker.attach(weak_in_between, 0);
  weaker.excite(0, 0.015);
  const hb::Branch whole = hb::frequency_response(weaker, options);
  REQUIRE(whole.closed);
  check_resuming(weaker, options, whole, 10);
}

TEST_CASE("a resumed sweep that reaches further gets a basis that holds there") {
  const Scratch scratch;
  const std::string path = scratch.path("branch.mat");
  hb::SweepOptions options = chain_sweep();
  const hb::Branch first = hb::frequency_response(hb::reduce(chain(), up_to(0.21)), options);
  hb::save_branch(path, first);
  options.to = 0.17;
  options.at.push_back(0.155);
  const hb::Branch further = hb::resume(hb::load_branch(path, chain()), options);
  CHECK(further.back().data().point.size() > first.back().data().point.size());
  const hb::Branch unreduced = hb::frequency_response(chain(), options);
  REQUIRE(verdict(further.status) == "success");
  for (const auto& [own, exact] : {std::pair{further.back(), unreduced.back()}, {further[0], unreduced[0]}}) {
    CHECK(own.amplitude(29) == Approx(exact.amplitude(29)).epsilon(1e-7));
  }
  hb::save_branch(path, further);
  CHECK(hb::load_branch(path, chain()).size() == further.size());
}

TEST_CASE("the observer of a resumed sweep sees it all, and never saves less than the file had") {
  const Scratch scratch;
  const std::string path = scratch.path("branch.mat");
  hb::SweepOptions options = hardening_sweep();
  std::vector<std::size_t> sizes;
  std::size_t most = 5;
  const auto observe = [&] {
    sizes.clear();
    return hb::saving_to(
        path, [&](const hb::Solution&) { return sizes.push_back(hb::read_branch(path).size()), sizes.size() < most; },
        0);
  };
  options.at.clear();
  options.observer = observe();
  hb::frequency_response(hardening(), options);
  CHECK(sizes == std::vector<std::size_t>{1, 2, 3, 4, 5});
  CHECK(hb::read_branch(path).status.outcome == hb::Outcome::cancelled);
  most = 7;
  options.observer = observe();
  hb::resume(hb::load_branch(path, hardening()), options);
  CHECK(sizes == std::vector<std::size_t>{5, 5, 5, 5, 5, 6, 7});
}

TEST_CASE("options that do not fit the earlier sweep are refused") {
  const hb::Branch earlier = hb::frequency_response(hardening(), {.harmonics = 3, .from = 0.8, .to = 1});
  const auto with = [&](const hb::SweepOptions& options) { return hb::resume(earlier, options); };
  CHECK_THROWS_WITH(with({.harmonics = 5, .from = 0.8, .to = 2}), mentions("other harmonics"));
  CHECK_THROWS_WITH(
      hb::resume(hb::frequency_response(hardening(), {.from = 0.8, .to = 1}), {.harmonics = 7, .from = 0.8, .to = 2}),
      mentions("automatic harmonics"));
  CHECK_THROWS_WITH(with({.harmonics = 3, .from = 0.7, .to = 2}), mentions("began at 0.8"));
  CHECK_THROWS_WITH(with({.harmonics = 3, .from = 0.8, .to = 0.9}), mentions("already passed 0.9"));
  CHECK_THROWS_WITH(with({.harmonics = 3, .from = 0.8, .to = 0.5}), mentions("the other way"));
  CHECK_THROWS_WITH(with({.harmonics = 3, .from = 0.8, .to = 2, .at = {0.9}}), mentions("without locating"));
  CHECK_THROWS_WITH(with({.harmonics = 3, .from = 0.8, .to = 2, .stability = true}), mentions("without stability"));
  CHECK(with({.harmonics = 3, .from = 0.8, .to = 1}).size() == earlier.size());
  CHECK(with({.harmonics = 3, .from = 0.8, .to = 1.01, .at = {1}}).of_kind(PointKind::at).size() == 1);
}

TEST_CASE("another model is refused, with what differs") {
  const Scratch scratch;
  const std::string path = scratch.path("branch.mat");
  const auto spring = [](double power, int dof) {
    hb::Structure model = chain();
    hb::Table table;
    table.state("only", 1e-3 * pow(table.input("x"), power));
    model.attach(table, dof);
    return model;
  };
  hb::save_branch(path, hb::frequency_response(spring(3, 5), chain_sweep()));
  const auto refusal = [&](const std::function<void(hb::Structure&)>& change) -> std::string {
    hb::Structure model = spring(3, 5);
    change(model);
    try {
      return verdict(hb::load_branch(path, model).status);
    } catch (const std::invalid_argument& error) {
      return error.what();
    }
  };
  using S = hb::Structure;
  CHECK(refusal([](S&) {}) == "success");
  CHECK_THAT(refusal([](S& s) { s = hardening(); }), mentions("another model: the sizes differ"));
  CHECK_THAT(refusal([](S& s) { s = chain(1 + 1e-9); }), mentions("the matrices differ"));
  CHECK_THAT(refusal([](S& s) { s.add_structural_damping(1e-4); }), mentions("the terms differ"));
  CHECK_THAT(refusal([](S& s) { s.add_modal_damping(1e-4); }), mentions("damping"));
  CHECK_THAT(refusal([](S& s) { s.set("limit", 0.0100001); }), mentions("'damper.limit' was 0.01, and is 0.0100001"));
  CHECK_THAT(refusal([](S& s) { s.excite(3, 1e-9); }), mentions("the loads differ"));
  CHECK_THAT(refusal([](S& s) { s.attach(hb::Cubic{}, 1); }), mentions("the elements or the names"));
  CHECK_THAT(refusal([&](S& s) { s = spring(3, 6); }), mentions("the elements differ"));
  CHECK_THAT(refusal([&](S& s) { s = spring(5, 5); }), mentions("gives other forces"));
}

TEST_CASE("modes, and points of several sweeps, are saved to be read") {
  const Scratch scratch;
  const std::string path = scratch.path("branch.mat");
  const hb::Structure model = hb::reduce(chain(), up_to(0.21));
  hb::Branch branch;
  SECTION("a mode") {
    branch = hb::nonlinear_mode(
        model, {.kind = hb::ModeKind::periodic, .harmonics = 3, .amplitude_of = 29, .from = 0.1, .to = 3});
    CHECK(branch.back().zeta() > 0.02);
  }
  SECTION("two models") {
    branch = hb::frequency_response(model, chain_sweep());
    branch.points.push_back(hb::periodic_response(chain(2), {.harmonics = 5, .omega = 0.1}));
  }
  hb::save_branch(path, branch);
  const hb::SavedBranch saved = hb::read_branch(path);
  for (int k = 0; k < std::ssize(branch); ++k) {
    CHECK(saved.zeta[k] == branch[k].zeta());
    CHECK(distance(saved.coefficients(k), branch[k].coefficients()) < 1e-10);
  }
  CHECK_THROWS_WITH(hb::load_branch(path, model), mentions("read_branch reads any"));
}

TEST_CASE("a saved reduction serves as the one that was made") {
  const Scratch scratch;
  const std::string path = scratch.path("reduction.mat");
  for (const auto& [model, options] :
       {std::pair<hb::Structure, hb::SweepOptions>{chain(), chain_sweep()}, {wheel(), wheel_sweep()}}) {
    const hb::Structure reduced = hb::reduce(model, up_to(3 * options.to));
    hb::save_reduction(path, reduced);
    hb::Structure loaded = hb::load_reduction(path, model);
    CHECK(loaded.reduction().size == reduced.reduction().size);
    CHECK(hb::frequency_response(reduced, options).back().coordinates() == reduced.reduction().size);
    CHECK(loaded.reduction().error == reduced.reduction().error);
    CHECK(hb::frequency_response(loaded, options).back().coefficients() ==
          hb::frequency_response(reduced, options).back().coefficients());

    hb::Structure exact = model;
    for (hb::Structure* each : {&loaded, &exact}) each->excite(4, 0.01);
    const hb::PeriodicResponseOptions beyond{.harmonics = 3, .omega = 0.4};
    CHECK(hb::periodic_response(loaded, beyond).amplitude(4) ==
          Approx(hb::periodic_response(exact, beyond).amplitude(4)).epsilon(1e-7));
    CHECK_THROWS_WITH(hb::load_reduction(path, chain(2)), mentions("another model"));
    CHECK_THROWS_WITH(hb::read_branch(path), mentions("holds a reduction, not a branch"));
    CHECK_THROWS_WITH(hb::save_reduction(path, model), mentions("not reduced"));
  }
}

TEST_CASE("files of format 1 still open") {
  const auto check_sample = [](const std::string& name, const hb::Structure& model, const hb::Structure& swept,
                               const hb::SweepOptions& options) {
    CAPTURE(name);
    const hb::Branch today = hb::frequency_response(swept, options),
                     loaded = hb::load_branch(io_test::sample(name), model);
    CHECK(distance(hb::read_branch(io_test::sample(name)).coefficients(0), today[0].coefficients()) < 1e-4);
    check_same_curve(hb::resume(loaded, options), today, 1e-4);
  };
  check_sample("branch_1.mat", hardening(), hardening(), hardening_sweep());
  check_sample("reduced_branch_1.mat", chain(), chain(), chain_sweep());
  check_sample("wheel_branch_1.mat", wheel(), wheel(), wheel_sweep());
  CHECK(std::abs(hb::read_branch(io_test::sample("branch_1.mat")).multipliers.at(0)[0]) ==
        Approx(hb::stability(hb::periodic_response(hardening(), {.harmonics = 3, .omega = 0.8})).largest()));

  const hb::PeriodicResponseOptions point{.harmonics = 3, .omega = 0.055};
  CHECK(hb::periodic_response(hb::load_reduction(io_test::sample("reduction_1.mat"), chain()), point).amplitude(29) ==
        Approx(hb::periodic_response(chain(), point).amplitude(29)).epsilon(1e-7));
  const hb::ReducedModel modes = hb::load_reduced_model(io_test::sample("reduced_model_1.mat"));
  CHECK(std::sqrt(modes.stiffness[0]) == Approx(2 * std::sin(std::numbers::pi / 122)).epsilon(1e-8));
  CHECK(modes.directions.coeff(29, 0) == 1);
  const Scratch scratch;
  hb::save_reduced_model(scratch.path("again.mat"), modes);
  CHECK(io_test::content(scratch.path("again.mat")) == io_test::content(io_test::sample("reduced_model_1.mat")));
}

TEST_CASE("a branch without a start rule keeps the sliders with which it was found") {
  const auto check_sample = [](const std::string& name, const hb::Structure& model, const hb::SweepOptions& further) {
    CAPTURE(name);
    const hb::Branch loaded = hb::load_branch(io_test::sample(name), model);
    REQUIRE(loaded.size() > 2);
    for (const hb::Solution& point : loaded) CHECK(hb::accuracy(point).mean < 1e-3);
    CHECK(verdict(hb::resume(loaded, further).status) == "success");
  };
  check_sample("shaken_branch_1.mat", saved_models::shaken_down(), {.harmonics = 3, .from = 1.5, .to = 1.7});
  check_sample("limit_branch_1.mat", saved_models::dragged(), {.harmonics = 3, .from = 0.4, .to = 0.7});
}

TEST_CASE("a file that is cut or changed anywhere is refused") {
  const Scratch scratch;
  const std::string whole = io_test::content(io_test::sample("reduced_model_1.mat"));
  for (std::size_t at = 0; at < whole.size(); at += 29) {
    CAPTURE(at);
    std::string changed = whole;
    changed[at] ^= 0x41;
    CHECK_THROWS_AS(hb::load_reduced_model(scratch.write(whole.substr(0, at), "cut" + std::to_string(at))),
                    std::invalid_argument);
    CHECK_THROWS_AS(hb::load_reduced_model(scratch.write(changed, "changed" + std::to_string(at))),
                    std::invalid_argument);
  }
  std::string later = whole;
  const double two = 2;
  later.replace(whole.find("version") + 16, sizeof two, reinterpret_cast<const char*>(&two), sizeof two);
  CHECK_THROWS_WITH(hb::load_reduced_model(scratch.write(later)), mentions("format 2 of a later eventhb"));
  CHECK_THROWS_WITH(hb::read_branch(io_test::sample("dense.csv")), mentions("not saved by eventhb"));
  CHECK_THROWS_WITH(hb::read_branch(scratch.path("none")), mentions("cannot open"));
}

TEST_CASE("a matrix that is too large for one variable is split") {
  const Scratch scratch;
  const Eigen::MatrixXd values{{1, 2, 3, 4, 5}, {6, 7, 8, 9, 10}};
  hb::detail::saved::Writer writer(scratch.path("pieces.mat"), "test", 32);
  writer.add_matrix("real", values);
  writer.add_complex("complex", values);
  writer.commit();
  hb::detail::saved::Reader reader(scratch.path("pieces.mat"), "test");
  CHECK_THAT(io_test::content(scratch.path("pieces.mat")), mentions("real__3"));
  CHECK(reader.matrix("real") == values);
  CHECK(reader.complex("complex") == values);
}

#if __has_include(<sys/resource.h>)
TEST_CASE("a save that fails halfway leaves the file before it") {
  const Scratch scratch;
  const std::string path = hb::save_branch(scratch.path("branch.mat"), {}), earlier = io_test::content(path);
  const hb::Branch branch = hb::load_branch(io_test::sample("branch_1.mat"), hardening());
  rlimit before{};
  getrlimit(RLIMIT_FSIZE, &before);
  const rlimit full_disk{2000, before.rlim_max};
  const auto handler = std::signal(SIGXFSZ, SIG_IGN);
  std::string error;
  setrlimit(RLIMIT_FSIZE, &full_disk);
  try {
    hb::save_branch(path, branch);
  } catch (const std::system_error& failure) {
    error = failure.what();
  }
  setrlimit(RLIMIT_FSIZE, &before);
  std::signal(SIGXFSZ, handler);
  CHECK_THAT(error, mentions("cannot write " + path));
  CHECK(io_test::content(path) == earlier);
  CHECK(std::distance(std::filesystem::directory_iterator(scratch.path("")), {}) == 1);
  CHECK_THROWS_WITH(hb::save_branch(scratch.path(""), branch), mentions("no plain file"));
  CHECK_THROWS_AS(hb::save_branch(scratch.path("none/branch.mat"), branch), std::system_error);
}
#endif

}  // namespace saving_test
