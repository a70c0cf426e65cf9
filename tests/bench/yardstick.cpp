// The yardstick's rows, measured beside ours.
#include "yardstick.hpp"

#include "motions.hpp"

namespace bench {

namespace {

static_assert(yardstick::kn == contact.kn && yardstick::kt == contact.kt && yardstick::mu == contact.mu &&
              yardstick::overlap == contact.overlap);

void add_yardstick() {
  const auto call = [](auto& tool, const Eigen::VectorXd& x) { tool(x); };
  for (const int order : {7, 31, 127, 1000}) measure_motions<yardstick::Event>("kernel", order, call, order);
  for (const int samples : {256, 1024}) {
    const std::string name = "AFT " + std::to_string(samples);
    measure_motions<yardstick::Sampled>("yardstick's " + name, 7, call, 7, samples);
    compare(at_order(name, 7), at_order("yardstick's " + name, 7));
  }
}

const Registration yardstick_rows(add_yardstick);

}  // namespace

}  // namespace bench
