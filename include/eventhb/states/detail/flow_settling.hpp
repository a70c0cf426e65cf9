// Runs a law with flows until it is periodic. Its memory fades, but is seldom erased, so after each period Newton's
// method on the period map skips ahead. A skip stands if the map is much the same where it lands, and the fixed
// point nearer. Otherwise it may have left the orbit's basin, and a shorter one is tried.
//
// Sliders that shake down have no single periodic state, so where they end depends on the way there. If a law ends
// without a flow, its last skip must have been negligible; otherwise all skips are taken back.
//
// Near a multiple root the memory fades ever more slowly, until it counts as kept. The skips shrink in a steady ratio
// up to there, and the rest of their geometric series leads to the root (Aitken).
#pragma once

#include "eventhb/states/detail/settling.hpp"

namespace eventhb::detail {

template <class Scalar>
class FlowSettling {
 public:
  Status run(March<Scalar>& march, Probe<Scalar>& probe, Pass<Scalar, Scalar>& pass) {
    const StatePath<Scalar>& path = march.path();
    int patience = 0;
    first_skip_ = last_skip_ = -1;
    share_ = 1;
    reach_ = 0;
    extrapolations_ = 0;
    for (int period = 0; period < limits::transient_periods; ++period) {
      const bool finished = march.advance(probe);
      const bool has_skipped = last_skip_ >= 0 && (finished || last_skip_ == path.cycle);
      if (finished && march.status() && first_skip_ >= 0 && !path.flows_in_cycle() && !has_hit(probe)) {
        march.restart_from(std::exchange(first_skip_, -1), before_first_.data());
        last_skip_ = -1;
        patience = 2 * period + 1;
        continue;
      }
      if (finished && march.status() && has_skipped && may_extrapolate()) {
        aim_.find(path, probe, pass);
        if (!is_kept(march, pass)) return {};
        extrapolate(march);
        continue;
      }
      if (finished && (march.status() || !has_skipped)) return march.status();
      if (!finished && (period < patience || path.steps[path.cycle].state != path.steps.back().state)) continue;
      const bool is_aimed = !finished && aim_.find(path, probe, pass);
      if (!finished && !is_aimed && is_kept(march, pass)) {
        if (!has_skipped || !may_extrapolate()) return {};
        extrapolate(march);
      } else if (has_skipped && (finished || !is_negligible(reach_)) && !(is_aimed && has_come_nearer(march, pass))) {
        retreat(march);
      } else if (is_aimed) {
        live_ = &probe.table().states[path.steps.back().state].live;
        skip(march, pass);
      }
    }
    return never_periodic(march, probe.table());
  }

 private:
  /// Newton's method leaves only rounding after it.
  static bool is_negligible(Scalar reach) { return reach <= 16 * grazing_blur<Scalar>(); }

  static bool is_kept(const March<Scalar>& march, const Pass<Scalar, Scalar>& pass) {
    return march.path().flows_in_cycle() && pass.gradients.limit().keeps_memory() && march.is_nearly_periodic();
  }

  bool may_extrapolate() const {
    constexpr int most = 4;
    return fades_slowly_ && extrapolations_ < most;
  }

  /// Of a variable, in the period just run.
  static Scalar swing(const StatePath<Scalar>& path, int internal) {
    Scalar largest = 0;
    for (int step = path.cycle + 1; step < path.last(); ++step) {
      largest = std::max(largest,
                         std::abs(path.internals_after(step)[internal] - path.internals_after(path.last())[internal]));
    }
    return largest;
  }

  /// Starts again from the end of the skips' series. Only its leading digit is known, and none within the vibration.
  /// The others would be noise.
  void extrapolate(March<Scalar>& march) {
    constexpr Scalar least_ratio = Scalar(0.4), greatest_ratio = Scalar(0.95);  // Multiplicities from 2 to 20.
    for (const int i : *live_) {
      const Scalar way = skipped_.way[i], ratio = earlier_reach_ > 0 && share_ == 1 ? way / earlier_way_[i] : 0;
      const Scalar rest = ratio > least_ratio && ratio < greatest_ratio ? way * ratio / (1 - ratio) : 0;
      const Scalar unit = std::exp2(std::logb(std::max(std::abs(way + rest) / 2, 4 * swing(march.path(), i))));
      if (unit > 0) after_[i] = unit * std::round((after_[i] + rest) / unit);
    }
    march.restart_faded(after_.data());
    ++extrapolations_;
    first_skip_ = last_skip_ = -1;
  }

  /// Whether the last skip ended on the fixed point, as far as the guards can tell. Newton's errors square.
  bool has_hit(const Probe<Scalar>& probe) const {
    const Scalar contraction = share_ == 1 && reach_ < earlier_reach_ ? reach_ / earlier_reach_ : 1;
    return is_negligible(reach_ * contraction * contraction / std::sqrt(probe.coarseness));
  }

  template <std::invocable<int> Way>
  Scalar relative_size(const March<Scalar>& march, Way way) const {
    Scalar largest = 0;
    for (const int i : *live_) {
      if (const Scalar own = way(i); own != 0) largest = std::max(largest, std::abs(own) / march.size_of(i));
    }
    return largest;
  }

  bool has_come_nearer(const March<Scalar>& march, const Pass<Scalar, Scalar>& pass) const {
    constexpr Scalar alike = 3;  // Near a triple root, each step finds the map 2.25 times as flat.
    const Scalar before = relative_size(march, [&](int i) { return skipped_.way[i]; });
    const Scalar by_new_map = relative_size(march, [&](int i) {
      Scalar way = 0;
      for (const int j : *live_) way += pass.gradients.limit().sum(i, j) * skipped_.change[j];
      return way;
    });
    const Scalar now = relative_size(march, [&](int i) { return aim_.way[i]; });
    // Where the map flattens, the fixed point seems to recede although the law slows down towards it.
    const bool is_nearer =
        now < (1 - share_ / 8) * before || (pace(march, aim_) < pace(march, skipped_) && heads_on(march));
    return is_nearer && by_new_map < alike * before && before < alike * by_new_map;
  }

  /// The change in one period.
  Scalar pace(const March<Scalar>& march, const Aim<Scalar>& aim) const {
    return relative_size(march, [&](int i) { return aim.change[i]; });
  }

  bool heads_on(const March<Scalar>& march) const {
    Scalar agreement = 0;
    for (const int i : *live_) {
      if (aim_.way[i] != 0) agreement += aim_.way[i] / march.size_of(i) * skipped_.way[i] / march.size_of(i);
    }
    return agreement > 0;
  }

  void skip(March<Scalar>& march, const Pass<Scalar, Scalar>& pass) {
    const StatePath<Scalar>& path = march.path();
    earlier_way_ = skipped_.way;
    skipped_ = aim_;
    earlier_reach_ = last_skip_ >= 0 ? reach_ : 0;
    reach_ = relative_size(march, [&](int i) { return aim_.way[i]; });
    // A skip that gains less than a period is not worth its risk.
    if (const Scalar step = pace(march, aim_); step < reach_) share_ = std::max(share_, step / reach_ / 2);
    share_ = std::min(2 * share_, 1 / std::max(reach_, Scalar(1)));  // No variable moves by more than its size.
    last_skip_ = path.last();
    before_last_.assign(path.internals_after(last_skip_), path.internals_after(last_skip_ + 1));
    if (first_skip_ < 0) {
      first_skip_ = last_skip_;
      before_first_ = before_last_;
    }
    const int width = path.width;
    gains_.assign(static_cast<std::size_t>(width) * width, 0);
    after_ = before_last_;
    for (int i = 0; i < width; ++i) gains_[i * width + i] = 1;
    for (const int i : *live_) {
      after_[i] += share_ * (aim_.way[i] - aim_.change[i]);
      for (const int j : *live_) gains_[i * width + j] += share_ * (pass.gradients.limit().sum(i, j) - Scalar(i == j));
    }
    // What is periodic to the rounding of the transient may be far from it, if it fades slowly.
    constexpr Scalar slow = Scalar(1e-4);
    fades_slowly_ = pace(march, aim_) < slow * reach_;
    if (fades_slowly_) march.forget_sizes();
    march.skip_to(after_.data(), gains_);
  }

  /// Back to the end of the period before, from which the law runs on by itself.
  void retreat(March<Scalar>& march) {
    constexpr Scalar caution = Scalar(0.125);  // The share doubles again before the next skip.
    march.restart_from(last_skip_, before_last_.data());
    if (first_skip_ == last_skip_) first_skip_ = -1;
    last_skip_ = -1;
    share_ *= caution;
  }

  Aim<Scalar> aim_, skipped_;
  const std::vector<int>* live_ = nullptr;  // At the last skip.
  std::vector<Scalar> before_first_, before_last_, after_, gains_, earlier_way_;
  int first_skip_ = -1, last_skip_ = -1;  // Steps of the path.
  Scalar reach_ = 0;                      // How far the last skip was from the fixed point.
  Scalar earlier_reach_ = 0;              // The same for the one before it, if that stood.
  int extrapolations_ = 0;
  bool fades_slowly_ = false;  // At the last skip.
  Scalar share_ = 1;           // Of that way, which a skip goes.
};

}  // namespace eventhb::detail
