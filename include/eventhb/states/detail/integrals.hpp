// The moments of the forces and of their partial derivatives over one cycle.
//
// A polynomial term c·m(τ) has the moments of m times c·window. The weighted windows are summed over all intervals
// first, so each monomial m is multiplied in once. A derivative through an internal variable, or through the time of a
// jump, is an outer product of moments with a gradient. What is no polynomial is summed over the nodes of panels.
#pragma once

#include "eventhb/states/detail/gradients.hpp"
#include "eventhb/states/detail/quadrature.hpp"

namespace eventhb::detail {

template <class Scalar, class T>
class Integrals {
 public:
  struct OuterProduct {
    int output;
    int gradient;
  };

  /// What one pass reads.
  struct Sources {
    const StatePath<Scalar>& path;
    const Quadrature<Scalar>& quadrature;
    const Trace<T>& trace;
    const Motion<T>& motion;
    const Gradients<Scalar, T>& gradients;
    Values<T>& values;
    Derivatives wanted;
  };

  [[gnu::cold]] Integrals(const CompiledTable& table, const Motion<T>& motion)
      : table_(&table),
        harmonics_(motion.harmonics()),
        order_(std::max(2 * harmonics_, motion.signal_order())),
        sums_(table.targets.size()),
        before_(table.table.outputs()),
        panel_(table, order_) {
    for (std::size_t t = 0; t < sums_.size(); ++t) {
      sums_[t].moments.resize((table.targets[t].is_by(Variable::Kind::input) ? 2 : 1) * harmonics_ + 1);
    }
    for (const CompiledState& state : table.states) {
      for (const Integrand& integrand : state.integrands) {
        Sum& sum = sums_[integrand.target];
        for (const PolynomialTerm& term : integrand.terms) {
          if (term.monomial == 0 || find(sum, term.monomial) != nullptr) continue;
          sum.windows.push_back({term.monomial, Spectrum<T>(sum.moments.size() + motion.order(term.monomial))});
          order_ = std::max(order_, static_cast<int>(sum.windows.back().weighted.size()) - 1);
        }
      }
    }
    for (Spectrum<T>* spectrum : {&begin_, &end_, &window_}) spectrum->resize(order_ + 1);
  }

  void release_workspace() { Spectrum<T>().swap(product_moments_); }

  void compute(const Sources& from) {
    const StatePath<Scalar>& path = from.path;
    products_.clear();
    product_numbers_.assign(from.wanted == Derivatives::none ? 0 : from.gradients.count() * outputs(), -1);
    for (Sum& sum : sums_) clear(sum.moments);
    fill_waves(from.trace.waves[path.cycle + 1], order_, begin_.data());
    for (int step = path.cycle; step <= path.last_interval(); ++step) {
      const int next = step < path.last_interval() ? step + 2 : path.cycle + 1;
      // The length has the path's value, and the derivative of the difference of its ends.
      const T ends = from.trace.phases[next] - from.trace.phases[step + 1];
      const T length = ends - T(value_of(ends)) + T(path.length(step));
      if (step == path.last_interval() || path.steps[step + 1].guard >= 0) {
        fill_waves(from.trace.waves[next], order_, end_.data());
        add_interval(from, step, length);
        begin_.swap(end_);
      }
      if (step < path.last() && from.wanted != Derivatives::none) add_jump(from, step + 1);
    }
    for (Sum& sum : sums_) multiply_monomials(sum, from.motion);
  }

  std::span<const Pair<T>> moments(int target) const { return sums_[target].moments; }
  const std::vector<OuterProduct>& products() const { return products_; }
  std::span<const Pair<T>> product_moments(int product) const {
    return {product_moments_.data() + std::ptrdiff_t{product} * (harmonics_ + 1),
            static_cast<std::size_t>(harmonics_ + 1)};
  }

 private:
  struct Window {
    int monomial;
    Spectrum<T> weighted;
    bool is_used = false;
  };

  struct Sum {
    Spectrum<T> moments;
    std::vector<Window> windows;
  };

  std::size_t outputs() const { return before_.size(); }

  static Window* find(Sum& sum, int monomial) {
    for (Window& window : sum.windows) {
      if (window.monomial == monomial) return &window;
    }
    return nullptr;
  }

  static void clear(Spectrum<T>& spectrum) { std::fill(spectrum.begin(), spectrum.end(), Pair<T>{}); }

  static void add(const T& factor, const Spectrum<T>& from, Spectrum<T>& to) {
    add_scaled(factor, from.data(), static_cast<int>(to.size()) - 1, to.data());
  }

  bool is_needed(const Sources& from, int step, const Integrand& integrand) const {
    const Target& target = table_->targets[integrand.target];
    if (target.needed_for() > from.wanted) return false;
    return !is_by_constant(target) || gradient_of(from, step, target) >= 0;
  }

  /// By an internal variable that does not flow.
  static bool is_by_constant(const Target& target) {
    return target.by && target.by->kind == Variable::Kind::internal && !target.by->flows;
  }

  static int gradient_of(const Sources& from, int step, const Target& target) {
    return from.gradients.of_internal(step + 1, target.by.value_or(Variable{}).index);
  }

  void add_interval(const Sources& from, int step, const T& length) {
    const CompiledState& state = table_->states[from.path.steps[step].state];
    if (state.integrands.empty()) return;
    from.values.set_internals(from.trace.internals_at(step + 1));
    if (!state.sampled.empty()) add_samples(from, step, length, state);
    run(state.integrand_coefficients[static_cast<int>(from.wanted)], from.values.data());
    find_window(length);
    for (const Integrand& integrand : state.integrands) {
      if (!is_needed(from, step, integrand)) continue;
      Sum& sum = sums_[integrand.target];
      for (const PolynomialTerm& term : integrand.terms) {
        Window* window = term.monomial == 0 ? nullptr : find(sum, term.monomial);
        add(from.values[term.coefficient], window_, window == nullptr ? sum.moments : window->weighted);
        if (window != nullptr) window->is_used = true;
      }
      const Target& target = table_->targets[integrand.target];
      if (!is_by_constant(target)) continue;
      multiply_monomials(sum, from.motion);
      add_product({target.output, gradient_of(from, step, target)}, T(1), sum.moments.data());
      clear(sum.moments);
    }
  }

  // A very stiff spring acts for a very short time, with large terms that cancel. The difference of the waves at the
  // ends would lose their digits, so a short window is the wave at its middle times 2 sin(n length / 2) / n.
  void find_window(const T& length) {
    if constexpr (std::is_same_v<T, Scalar>) {
      constexpr Scalar short_length = Scalar(0.02);
      if (length < short_length) {
        fill_waves(first_wave(length / 2), order_, window_.data());
        window_[0] = {length, 0};
        for (int n = 1; n <= order_; ++n) {
          const Pair<T> half = window_[n], start = begin_[n];
          const T gain = 2 * half.s / T(n);
          window_[n] = {gain * (start.c * half.c - start.s * half.s), gain * (start.s * half.c + start.c * half.s)};
        }
        return;
      }
    }
    fill_window(begin_.data(), end_.data(), length, order_, window_.data());
  }

  // The nodes move with the interval's ends, so the derivative of this sum holds the boundary terms.
  void add_samples(const Sources& from, int step, const T& length, const CompiledState& state) {
    panel_.enter(state, from.values);
    if (!state.flows.empty()) return add_flow_panels(from, step, state);
    for (const QuadraturePanel<Scalar>& panel : from.quadrature.panels(from.path, step)) {
      Lanes<T> times(from.trace.phases[step + 1]), weights;
      times.add(length, panel.places);
      weights.add(length, panel.weights);
      add_panel(from, step, state, times, weights);
    }
  }

  void add_flow_panels(const Sources& from, int step, const CompiledState& state) {
    const FlowRule<Scalar>& rule = FlowRule<Scalar>::get();
    for (int panel = from.path.steps[step].panels; panel < from.path.steps[step + 1].panels; ++panel) {
      Lanes<T> times(from.trace.panels[panel].begin), weights;
      times.add(from.trace.panels[panel].length, rule.places);
      weights.add(from.trace.panels[panel].length, rule.weights);
      const Lanes<T>* nodes = &from.trace.nodes[from.path.panels[panel].first_node];
      for (const Flow& flow : state.flows) panel_[flow.value] = *nodes++;
      add_panel(from, step, state, times, weights);
      for (int k = 0; k < std::ssize(state.flows) && from.wanted != Derivatives::none; ++k) {
        add_through_flow(from, state, panel, k, weights);
      }
    }
  }

  void add_panel(const Sources& from, int step, const CompiledState& state, const Lanes<T>& times,
                 const Lanes<T>& weights) {
    panel_.place(times);
    panel_.run(state.sample, from.motion);
    for (const Integrand& integrand : state.integrands) {
      const std::optional<Variable>& by = table_->targets[integrand.target].by;
      if (integrand.is_polynomial || (by && by->flows) || !is_needed(from, step, integrand)) continue;
      const Lanes<T> shares = weights * panel_[integrand.node];
      Spectrum<T>& moments = sums_[integrand.target].moments;
      for (std::size_t n = 0; n < moments.size(); ++n) {
        moments[n].c += lane_dot(shares, panel_.waves(n).c);
        moments[n].s += lane_dot(shares, panel_.waves(n).s);
      }
    }
  }

  // Each node has a gradient of its own, and so an outer product.
  void add_through_flow(const Sources& from, const CompiledState& state, int panel, int k, const Lanes<T>& weights) {
    for (const Integrand& integrand : state.integrands) {
      const Target& target = table_->targets[integrand.target];
      if (target.by != table_->graph[state.flows[k].value].variable) continue;
      for (int j = 1; j < lane_count; ++j) {
        panel_.copy_waves(j, std::span(window_).first(harmonics_ + 1));
        add_product({target.output, from.gradients.of_node(panel, k, j)}, weights[j] * panel_[integrand.node][j],
                    window_.data());
      }
    }
  }

  // Leibniz's rule: (force before - force after) waves dτ. A jump that is zero here may still have a derivative.
  void add_jump(const Sources& from, int step) {
    const int gradient = from.gradients.of_time(step + 1);
    if (gradient < 0 || (std::is_same_v<T, Scalar> && !from.path.steps[step].jumps)) return;
    const auto forces_after = [&](int side) -> const std::vector<int>& {
      const CompiledState& state = table_->states[from.path.steps[side].state];
      from.values.set_internals(side < step ? from.trace.internals_before(step + 1)
                                            : from.trace.internals_at(step + 1));
      from.motion.run_at(state.force, begin_.data(), from.values.data());
      return state.forces;
    };
    auto before = before_.begin();
    for (const int force : forces_after(step - 1)) *before++ = from.values[force];
    const std::vector<int>& after = forces_after(step);
    for (int i = 0; i < std::ssize(before_); ++i) {
      const T jump = before_[i] - from.values[after[i]];
      const bool is_rounding = std::abs(change_of(jump)) <= rounding_level(std::abs(change_of(before_[i])));
      if (from.path.steps[step].jumps || !is_rounding) add_product({i, gradient}, jump, begin_.data());
    }
  }

  void add_product(const OuterProduct& product, const T& factor, const Pair<T>* moments) {
    int& number = product_numbers_[product.gradient * outputs() + product.output];
    const std::size_t size = harmonics_ + 1;
    if (number < 0) {
      number = static_cast<int>(products_.size());
      products_.push_back(product);
      if (product_moments_.size() < products_.size() * size) product_moments_.resize(2 * products_.size() * size);
      std::fill_n(&product_moments_[number * size], size, Pair<T>{});
    }
    add_scaled(factor, moments, harmonics_, &product_moments_[number * size]);
  }

  void multiply_monomials(Sum& sum, const Motion<T>& motion) {
    for (Window& window : sum.windows) {
      if (!std::exchange(window.is_used, false)) continue;
      modulation_.load(window.weighted, motion.order(window.monomial), static_cast<int>(sum.moments.size()) - 1);
      modulation_.add_product(motion.series(window.monomial), sum.moments.data());
      clear(window.weighted);
    }
  }

  const CompiledTable* table_;
  int harmonics_;
  int order_;
  std::vector<Sum> sums_;
  std::vector<T> before_;  // The forces just before a transition.
  PanelValues<T> panel_;
  Spectrum<T> begin_;
  Spectrum<T> end_;
  Spectrum<T> window_;
  Modulation<T> modulation_;
  std::vector<OuterProduct> products_;
  std::vector<int> product_numbers_;
  Spectrum<T> product_moments_;
};

}  // namespace eventhb::detail
