// A branch is asked for its points one after another, and one loop hands them out: it counts, shows, keeps and cancels.
// So an algorithm that finds points knows nothing of observers, and can be put inside another that changes its points
// or ends it sooner.
#pragma once

#include <concepts>
#include <cstddef>
#include <optional>
#include <utility>
#include <vector>

#include "eventhb/solve/status.hpp"
#include "eventhb/support/detail/message.hpp"

namespace eventhb::detail {

struct Ending {
  Status status{};
  bool is_closed = false;  ///< The branch came back to its start.
};

template <std::movable Point>
class Source {
 public:
  Source() = default;
  Source(const Source&) = delete;
  Source& operator=(const Source&) = delete;
  virtual ~Source() = default;

  /// Nothing once the branch has ended.
  std::optional<Point> next() {
    while (taken_ == found_.size() && !has_ended_) {
      found_.clear();
      taken_ = 0;
      advance();
    }
    if (taken_ == found_.size()) return {};
    return std::move(found_[taken_++]);
  }

  /// Why there was no next point.
  const Ending& ending() const { return ending_; }

  /// Of the residual with its Jacobian.
  virtual std::size_t evaluations() const = 0;

 protected:
  /// Does some work: emits any number of points, or ends the branch, or both.
  virtual void advance() = 0;

  void emit(Point point) { found_.push_back(std::move(point)); }

  void end(Ending ending = {}) {
    ending_ = std::move(ending);
    has_ended_ = true;
  }

  void fail(Outcome outcome, std::string reason) { end({{outcome, std::move(reason)}}); }
  bool has_ended() const { return has_ended_; }

  /// Forgets the points not yet taken, and the ending.
  void reopen() {
    taken_ = found_.size();
    has_ended_ = false;
  }

 private:
  std::vector<Point> found_;
  std::size_t taken_ = 0;
  Ending ending_;
  bool has_ended_ = false;
};

/// Works on the points of another source, which must outlive it.
template <std::movable Point>
class Stage : public Source<Point> {
 public:
  explicit Stage(Source<Point>& source) : source_(source) {}
  std::size_t evaluations() const final { return source_.evaluations(); }

 private:
  virtual void see(Point point) = 0;

  /// The source has ended.
  virtual void flush() {}

  void advance() final {
    std::optional<Point> point = source_.next();
    if (point) return see(std::move(*point));
    flush();
    this->end(source_.ending());
  }

  Source<Point>& source_;
};

/// Gives each point to `take`, until the branch ends or `take` returns false. That ends it with the status `stopped`.
template <class Point, std::predicate<Point&> Take>
Ending hand_out(Source<Point>& source, std::size_t max_points, const Status& stopped, Take take) {
  for (std::size_t count = 0;; ++count) {
    std::optional<Point> point = source.next();
    if (!point) return source.ending();
    if (count == max_points) {
      return {{Outcome::limit_exceeded, message("the branch has more than max_points = ", max_points, " points")}};
    }
    if (!take(*point)) return {stopped};
  }
}

inline Status cancelled_by_observer() { return {Outcome::cancelled, "the observer cancelled the branch"}; }

/// For searches that want one point: the first that `is_wanted`, or else the last.
template <class Point, std::predicate<const Point&> Test>
Ending run_until(Source<Point>& source, std::size_t max_points, Point& last, Test is_wanted) {
  return hand_out(source, max_points, {}, [&](Point& point) { return !is_wanted(last = std::move(point)); });
}

template <class Point>
Ending run_to_end(Source<Point>& source, std::size_t max_points, Point& last) {
  return run_until(source, max_points, last, [](const Point&) { return false; });
}

}  // namespace eventhb::detail
