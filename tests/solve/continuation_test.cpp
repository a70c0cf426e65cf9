#include "eventhb/solve/continuation.hpp"

#include <algorithm>
#include <array>
#include <cmath>
#include <functional>

#include "support/catch.hpp"

namespace continuation_test {

using namespace eventhb;
using Eigen::MatrixXd;
using Eigen::VectorXd;

/// One equation, given with its derivatives by x and by p.
struct Plane {
  std::function<std::array<double, 3>(double, double)> f;

  VectorXd residual(const VectorXd& x, double p) const { return VectorXd::Constant(1, f(x[0], p)[0]); }
  MatrixXd jacobian(const VectorXd& x, double p) const { return MatrixXd::Constant(1, 1, f(x[0], p)[1]); }
  VectorXd by_parameter(const VectorXd& x, double p) const { return VectorXd::Constant(1, f(x[0], p)[2]); }
};

struct Pieces : Plane {
  std::function<int(double, double)> which;
  int piece(const VectorXd& x, double p) const { return which(x[0], p); }
};

/// (1 - w^2 + 2 i zeta w + cubic |x|^2) x = 1, in units of length, time and force.
struct Duffing {
  double zeta, cubic, length = 1, time = 1, force = 1;

  MatrixXd stiffness(const VectorXd& x, double p) const {
    const double w = p * time, k = 1 - w * w + cubic * (x / length).squaredNorm();
    return MatrixXd{{k, -2 * zeta * w}, {2 * zeta * w, k}} * force / length;
  }
  VectorXd residual(const VectorXd& x, double p) const { return stiffness(x, p) * x - force * VectorXd::Unit(2, 0); }
  MatrixXd jacobian(const VectorXd& x, double p) const {
    return stiffness(x, p) + 2 * cubic * force / std::pow(length, 3) * x * x.transpose();
  }
  VectorXd by_parameter(const VectorXd& x, double p) const {
    return MatrixXd{{-p * time, -zeta}, {zeta, -p * time}} * x * (2 * time * force / length);
  }
};

using Row = std::array<double, 3>;
const Plane circle{[](double x, double p) { return Row{x * x + p * p - 1, 2 * x, 2 * p}; }};
const Plane s_curve{[](double x, double p) { return Row{x * x * x - x - p, 3 * x * x - 1, -1}; }};

VectorXd one(double x) { return VectorXd::Constant(1, x); }
Sloped square(const PathPoint& point) {
  return {point.unknowns().squaredNorm(), 2 * point.unknowns().dot(point.tangent.head(point.y.size() - 1))};
}
std::vector<PathPoint> of_kind(const Path& path, PointKind kind) {
  std::vector<PathPoint> points;
  for (const PathPoint& point : path.points) {
    if (point.kind == kind) points.push_back(point);
  }
  return points;
}
bool ascends(const Path& path, const std::function<double(const PathPoint&)>& f) {
  return std::is_sorted(path.points.begin(), path.points.end(), [&](auto& a, auto& b) { return f(a) < f(b) - 1e-9; });
}

TEST_CASE("A circle closes, with both folds and each crossing once") {
  const Path path = continue_branch(circle, one(0.8), {.from = 0, .to = 2, .at = {0, 0.999999}});
  REQUIRE(path.status);
  CHECK(path.closed);
  CHECK(path.points.front().y == path.points.back().y);
  CHECK(of_kind(path, PointKind::at).size() == 4);
  const auto folds = of_kind(path, PointKind::fold);
  REQUIRE(folds.size() == 2);
  CHECK(std::abs(folds[0].parameter() - 1) < 1e-12);
  CHECK(std::abs(folds[1].parameter() + 1) < 1e-12);
  for (const PathPoint& point : path.points) CHECK(std::abs(point.y.norm() - 1) < 1e-10);
}

TEST_CASE("An S-curve is followed either way, in order, to its exact end") {
  const double sense = GENERATE(1.0, -1.0), fold = 2 / std::sqrt(27.0);
  const PathTest half{PointKind::torus, [](const PathPoint& point) { return point.y[0] - 0.5; }};
  const Path path = continue_branch(s_curve, one(-sense),
                                    {.from = -3 * sense, .to = 3 * sense, .at = {0.1, fold - 1e-9}, .tests = {half}});
  REQUIRE(path.status);
  CHECK(path.last.parameter() == 3 * sense);
  CHECK(ascends(path, [&](auto& point) { return sense * point.y[0]; }));
  CHECK(of_kind(path, PointKind::at).size() == 6);
  for (const auto& point : of_kind(path, PointKind::at)) CHECK((point.y[1] == 0.1 || point.y[1] == fold - 1e-9));
  REQUIRE(of_kind(path, PointKind::fold).size() == 2);
  CHECK(std::abs(of_kind(path, PointKind::fold)[0].parameter() - sense * fold) < 1e-12);
  CHECK(std::abs(of_kind(path, PointKind::torus).at(0).y[0] - 0.5) < 1e-10);
}

TEST_CASE("Two folds that nearly merge are both found") {
  const Plane cusp{[](double x, double p) {
    return Row{std::pow(x - 5, 3) - 1e-4 * (x - 5) - p, 3 * (x - 5) * (x - 5) - 1e-4, -1};
  }};
  CHECK(of_kind(continue_branch(cusp, one(4), {.from = -1, .to = 1.3}), PointKind::fold).size() == 2);
}

TEST_CASE("A narrow resonance is not skipped, and costs few evaluations a point") {
  const double zeta = GENERATE(1e-2, 1e-4, 1e-6);
  const Path path = continue_branch(Duffing{zeta, 0}, VectorXd::Zero(2), {.from = 0.3, .to = 3, .peak = square});
  REQUIRE(path.status);
  const auto peaks = of_kind(path, PointKind::peak);
  REQUIRE(peaks.size() == 1);
  CHECK(std::abs(peaks[0].parameter() - std::sqrt(1 - 2 * zeta * zeta)) < 1e-10);
  CHECK(std::abs(peaks[0].unknowns().norm() * 2 * zeta * std::sqrt(1 - zeta * zeta) - 1) < 1e-9);
  CHECK(path.points.size() < 220);
  CHECK(path.evaluations < 4 * path.points.size());
}

TEST_CASE("A change of units gives the same steps") {
  const auto sweep = [](double length, double time, double force) {
    return continue_branch(Duffing{0.01, 1e-3, length, time, force}, VectorXd::Zero(2),
                           {.from = 0.5 / time, .to = 2 / time});
  };
  const double length = GENERATE(1e-9, 1e9), time = GENERATE(1e-9, 1e9);
  const Path plain = sweep(1, 1, 1), scaled = sweep(length, time, 1 / length);
  REQUIRE(scaled.status);
  REQUIRE(scaled.points.size() == plain.points.size());
  CHECK(of_kind(plain, PointKind::fold).size() == 2);
  for (std::size_t i = 0; i < plain.points.size(); ++i) {
    CHECK(std::abs(scaled.points[i].parameter() * time - plain.points[i].parameter()) < 1e-7);
  }
}

TEST_CASE("Corners of any angle are passed, and hold their folds and peaks") {
  // A zigzag p(x) with corners at x = 10 and 11; the steeper, the nearer it comes to reversing.
  const double steep = GENERATE(0.1, 3.0, 30.0, 3000.0), back = GENERATE(1.0, 0.01);
  const bool tells_pieces = GENERATE(false, true);
  CAPTURE(steep, back, tells_pieces);
  const auto which = [=](double x, double) { return (x > 10) + (x > 10 + 1 / steep); };
  const Plane zigzag{[=](double x, double p) {
    const double u = steep * (x - 10);
    const int piece = which(x, p);
    return Row{(piece == 0 ? u : piece == 1 ? -back * u : u - 1 - back) - p, piece == 1 ? -back * steep : steep, -1};
  }};
  const ContinuationOptions options{.from = -0.9, .to = 2, .at = {-1e-6}, .peak = [](const PathPoint& point) {
                                      return Sloped{point.y[1], point.tangent[1]};
                                    }};
  const Path path =
      tells_pieces ? continue_branch(Pieces{zigzag, which}, one(1), options) : continue_branch(zigzag, one(1), options);
  INFO(path.status.reason);
  REQUIRE(path.status);
  CHECK(ascends(path, [](auto& point) { return point.y[0]; }));
  const auto folds = of_kind(path, PointKind::fold);
  REQUIRE(folds.size() == 2);
  CHECK(std::abs(folds[0].parameter()) < 1e-9);
  CHECK(std::abs(folds[1].parameter() + back) < 1e-9);
  CHECK(std::abs(of_kind(path, PointKind::peak).at(0).parameter()) < 1e-9);
  CHECK(of_kind(path, PointKind::at).size() == 3);
}

TEST_CASE("A grazing corner of square-root type is passed either way") {
  const double stiffness = GENERATE(1.0, 1e3, 1e7), sense = GENERATE(1.0, -1.0);
  CAPTURE(stiffness, sense);
  const Plane graze{[=](double x, double p) {
    const double depth = std::max(x - 1, 0.0);
    return Row{x - stiffness * std::pow(depth, 1.5) - p, 1 - 1.5 * stiffness * std::sqrt(depth), -1};
  }};
  // Along the branch x grows, and so does this monitor of it.
  const auto progress = [](const PathPoint& point) { return Sloped{point.y[0], point.tangent[0]}; };
  const double deep = 1 + std::pow(3 / stiffness, 2.0 / 3), first = sense > 0 ? 0.5 : deep, last = 0.5 + deep - first;
  const PathPoint start{.y = Eigen::Vector2d(first, graze.f(first, 0)[0])};
  const PathTest turns{PointKind::fold, [](const PathPoint& point) { return point.tangent[1]; }};
  const Path path = continue_branch(Pieces{graze, [](double x, double) { return x > 1; }}, start,
                                    {.to = last, .monitor = progress, .tests = {turns}});
  REQUIRE(path.status);
  CHECK(std::abs(path.last.y[0] - last) < 1e-10);
  REQUIRE(of_kind(path, PointKind::fold).size() == 1);
  CHECK(std::abs(of_kind(path, PointKind::fold)[0].parameter() - 1 - 4 / (27 * stiffness * stiffness)) < 1e-9);
}

TEST_CASE("A branch point is passed straight, located, and left along the crossing branch") {
  // The line x = 2 + p / 2 meets the parabola p = 1 + u^2, where u is the distance from it.
  const Plane pitchfork{[](double x, double p) {
    const double u = x - 2 - p / 2, by_u = p - 1 - 3 * u * u;
    return Row{u * (p - 1 - u * u), by_u, u - by_u / 2};
  }};
  const Path line = continue_branch(pitchfork, one(2), {.from = 0, .to = 2.1, .branch_points = true});
  REQUIRE(line.status);
  CHECK(std::abs(line.last.y[0] - 3.05) < 1e-10);
  REQUIRE(of_kind(line, PointKind::branch_point).size() == 1);
  PathPoint fork = of_kind(line, PointKind::branch_point)[0];
  CHECK(std::abs(fork.parameter() - 1) < 1e-8);
  double sum = 0;
  for (const double side : {1.0, -1.0}) {
    fork.tangent = side * fork.crossing;
    const Path parabola = continue_branch(pitchfork, fork, {.to = 2});
    REQUIRE(parabola.status);
    CHECK(std::abs(std::abs(parabola.last.y[0] - 3) - 1) < 1e-9);
    sum += parabola.last.y[0];
  }
  CHECK(sum == Approx(6));
}

TEST_CASE("A range of many decades takes relative steps") {
  const Plane saturation{[](double x, double p) { return Row{x * (1 + p) - 2 - p, 1 + p, x - 1}; }};
  const bool upward = GENERATE(true, false);
  const Path path = continue_branch(saturation, one(1), {.from = upward ? 1e-3 : 1e5, .to = upward ? 1e5 : 1e-3});
  REQUIRE(path.status);
  CHECK(path.points.size() < 150);
  for (std::size_t i = 1; i < path.points.size(); ++i) {
    CHECK(std::abs(std::log(path.points[i].parameter() / path.points[i - 1].parameter())) < 0.4);
  }
}

TEST_CASE("A range that ends at zero resolves what happens at a billionth of it") {
  // The S-curve about p = 1, flattened far from it.
  const Plane narrow{[](double x, double p) {
    const double u = x - 5;
    return Row{u * u * u - u - 2 * (p - 1) / (p + 1), 3 * u * u - 1, -4 / ((p + 1) * (p + 1))};
  }};
  const bool upward = GENERATE(true, false);
  const Path path = continue_branch(narrow, one(upward ? 3 : 7), {.from = upward ? 0 : 1e9, .to = upward ? 1e9 : 0});
  REQUIRE(path.status);
  const auto folds = of_kind(path, PointKind::fold);
  REQUIRE(folds.size() == 2);
  const double root = std::sqrt(27.0);
  CHECK(std::abs(folds[upward ? 0 : 1].parameter() - (root + 1) / (root - 1)) < 1e-10);
  CHECK(path.points.size() < 200);
}

TEST_CASE("A branch may start at zero, stay there, end where it starts, or end where its domain does") {
  const Plane load{[](double x, double p) { return Row{1e9 * x + 1e27 * x * x * x - p, 1e9 + 3e27 * x * x, -1}; }};
  CHECK(std::abs(continue_branch(load, one(0), {.from = 0, .to = 10}).last.y[0] - 2e-9) < 1e-18);
  const Plane rest{[](double x, double p) { return Row{x * p, p, x}; }};
  CHECK(continue_branch(rest, one(0), {.from = 1, .to = 2}).last.y == Eigen::Vector2d(0, 2));
  CHECK(continue_branch(circle, one(1), {.from = 0.6, .to = 0.6}).points.size() == 1);
  const Plane bounded{[](double x, double p) { return Row{x - 1 - std::pow(p, 1.5), 1, -1.5 * std::sqrt(p)}; }};
  CHECK(continue_branch(bounded, one(2), {.from = 1, .to = 0}).status);
}

TEST_CASE("A branch may leave the range behind its start, but not for ever") {
  CHECK(continue_branch(s_curve, one(-1), {.from = 0.3, .to = 0.5}).last.y[0] > 1);
  const Plane parabola{[](double x, double p) { return Row{x * x + p - 1, 2 * x, 1}; }};
  const Path path = continue_branch(parabola, one(1), {.from = 0, .to = 2});
  CHECK(path.status.outcome == Outcome::limit_exceeded);
  CHECK_THAT(path.status.reason, mentions("left the range"));
}

TEST_CASE("A value is located between two branch points that one step spans") {
  // The line x = 2 crosses a small circle.
  const Plane band{[](double x, double p) {
    const double u = x - 2, ring = u * u + (p - 1) * (p - 1) - 1e-6;
    return Row{u * ring, ring + 2 * u * u, 2 * u * (p - 1)};
  }};
  const Path path = continue_branch(band, one(2), {.from = 0.3, .to = 2, .at = {1}});
  REQUIRE(path.status);
  CHECK(of_kind(path, PointKind::at).at(0).y == Eigen::Vector2d(2, 1));
}

TEST_CASE("A branch that slips onto a loop tries again with shorter steps, and gives up if it cannot leave") {
  // The line x = 1 touches the circle at p = 0. The branch is led onto the circle for so many folds.
  const int captive_folds = GENERATE(4, 1000);
  bool is_captive = false;
  int folds = 0;
  const Plane trap{[&](double x, double p) {
    return (p > 0 ? folds < captive_folds : is_captive) ? circle.f(x, p) : Row{2 * (x - 1), 2, 0};
  }};
  const auto observer = [&](const PathPoint& point) {
    is_captive = is_captive || point.kind == PointKind::fold;
    folds += point.kind == PointKind::fold;
    return true;
  };
  const Path path = continue_branch(trap, one(1), {.from = -2, .to = 2, .observer = observer});
  if (captive_folds == 4) {
    REQUIRE(path.status);
    CHECK((path.last.y - Eigen::Vector2d(1, 2)).norm() < 1e-12);
  } else {
    CHECK(path.status.outcome == Outcome::not_converged);
    CHECK_THAT(path.status.reason, mentions("its own track"));
    CHECK(folds < 12);
  }
}

TEST_CASE("A branch that comes back along its own track turns round") {
  // Beyond the folds a factor 1 - x appears for a while. Its sign sends the branch back, through a branch point.
  bool is_misled = false;
  int folds = 0;
  const Plane detour{[&](double x, double p) {
    const auto [f, by_x, by_p] = s_curve.f(x, p);
    return is_misled ? Row{(1 - x) * f, (1 - x) * by_x - f, (1 - x) * by_p} : Row{f, by_x, by_p};
  }};
  const auto observer = [&](const PathPoint& point) {
    folds += point.kind == PointKind::fold;
    is_misled = folds == 2 && (is_misled || point.y[0] > 1.3);
    return true;
  };
  const Path path = continue_branch(detour, one(-1), {.from = -3, .to = 6, .observer = observer});
  INFO(path.status.reason);
  REQUIRE(path.status);
  CHECK(std::abs(path.last.y[0] - 2) < 1e-10);
  CHECK(folds == 4);
}

TEST_CASE("A branch that comes back to its start backwards turns round, and has not closed") {
  // As above, on the line x = p, which has no fold.
  bool is_misled = false, was_misled = false;
  const Plane detour{[&](double x, double p) {
    return is_misled ? Row{(2 - x) * (x - p), 2 - 2 * x + p, x - 2} : Row{x - p, 1, -1};
  }};
  const auto observer = [&](const PathPoint& point) {
    is_misled = is_misled ? point.y[0] > 1 : !was_misled && point.y[0] > 2.5;
    was_misled = was_misled || is_misled;
    return true;
  };
  const Path path = continue_branch(detour, one(1), {.from = 1, .to = 4, .observer = observer});
  INFO(path.status.reason);
  REQUIRE(path.status);
  CHECK(std::any_of(path.points.begin(), path.points.end(), [](auto& point) { return point.parameter() < 1; }));
  CHECK(path.last.parameter() == 4);
}

TEST_CASE("The observer sees every point and can cancel, and the branch can be resumed") {
  std::vector<PathPoint> seen;
  const auto observer = [&](const PathPoint& point) {
    seen.push_back(point);
    return point.kind != PointKind::fold;
  };
  const Path first =
      continue_branch(s_curve, one(-1), {.from = -3, .to = 6, .observer = observer, .keep_points = false});
  CHECK(first.status.outcome == Outcome::cancelled);
  CHECK(first.points.empty());
  CHECK(seen.back().y == first.last.y);
  const Path rest = continue_branch(s_curve, first.last, {.from = -3, .to = 6});
  REQUIRE(rest.status);
  CHECK(std::abs(rest.last.y[0] - 2) < 1e-10);
  CHECK(of_kind(rest, PointKind::fold).size() == 1);
}

TEST_CASE("A branch that fails says why and keeps its points") {
  const Plane broken{[](double x, double p) { return Row{p < 2 ? x - p : NAN, 1, -1}; }};
  const Path path = continue_branch(broken, one(1), {.from = 1, .to = 3});
  CHECK(path.status.outcome == Outcome::not_finite);
  CHECK(path.points.back().parameter() == Approx(2));
  CHECK(continue_branch(Duffing{0, 0}, VectorXd::Zero(2), {.from = 0.5, .to = 2}).status.outcome == Outcome::unbounded);
  CHECK(continue_branch(circle, one(0), {.from = 0, .to = 1}).status.outcome == Outcome::singular);
  CHECK(continue_branch(circle, one(0.3), {.from = 2, .to = 3}).points.empty());
  const Path cut = continue_branch(circle, one(1), {.from = 0, .to = 2, .steps = {.max_points = 5}});
  CHECK(cut.status.outcome == Outcome::limit_exceeded);
  CHECK(cut.points.size() == 5);
  CHECK_THROWS_WITH(continue_branch(circle, one(1), {.from = 0, .to = NAN}), mentions("to must be finite"));
  CHECK_THROWS_WITH(continue_branch(circle, one(1), {.from = 0, .steps = {.max_step = -1}}), mentions("-1"));
}

/// x = (cos p, sin p)
struct Helix {
  VectorXd residual(const VectorXd& x, double p) const { return x - Eigen::Vector2d(std::cos(p), std::sin(p)); }
  MatrixXd jacobian(const VectorXd&, double) const { return MatrixXd::Identity(2, 2); }
  VectorXd by_parameter(const VectorXd&, double p) const { return Eigen::Vector2d(std::sin(p), -std::cos(p)); }
};

/// As an iterative solver would present it: without the determinant's sign.
class UnsignedHelix : public detail::ProblemCurve<Helix> {
 public:
  explicit UnsignedHelix(const Helix& helix) : ProblemCurve(helix) {}

  Status evaluate(const VectorXd& y) override { return ProblemCurve::evaluate(visited = y); }
  detail::Determinant factor(const VectorXd& border, const VectorXd& sizes) override {
    ProblemCurve::factor(border, sizes);
    return {};
  }
  double step_limit(const VectorXd&, const VectorXd& tangent) const override { return 0.05 / std::abs(tangent[2]); }
  bool accept(const VectorXd&) override { return ++accepted % 2 == 0; }

  VectorXd visited;
  int accepted = 0;
};

TEST_CASE("A curve without a determinant is followed, within its step limit, and is evaluated where it is observed") {
  const Helix equations;
  UnsignedHelix helix(equations);
  double last = 0;
  const auto observer = [&](const PathPoint& point) {
    CHECK(helix.visited == point.y);
    CHECK(std::abs(point.parameter() - last - 0.026) <= 0.0261);
    last = point.parameter();
    return true;
  };
  const auto height = [](const PathPoint& point) { return Sloped{point.y[1], point.tangent[1]}; };
  const Path path =
      detail::trace(helix, {.y = Eigen::Vector3d(1, 0, 0)}, {.to = 3, .peak = height, .observer = observer});
  REQUIRE(path.status);
  CHECK(helix.accepted >= 60);
  CHECK(std::abs(of_kind(path, PointKind::peak).at(0).parameter() - std::acos(0.0)) < 1e-10);
}

}  // namespace continuation_test
