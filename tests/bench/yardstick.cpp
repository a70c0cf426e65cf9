// A kernel written for the contact alone, with its own AFT. It is no part of the project, and is measured
// beside ours where the build finds it.
#include <cstdio>

#include "motions.hpp"

#ifdef EVENTHB_YARDSTICK
#define main yardstick_main
#include EVENTHB_YARDSTICK
#undef main
#endif

namespace bench {

namespace {

void add_yardstick() {
#ifdef EVENTHB_YARDSTICK
  const auto call = [](auto& tool, const Eigen::VectorXd& x) { tool(x); };
  for (const int order : {7, 31, 127, 1000}) measure_motions<Event>("kernel", order, call, order);
  for (const int samples : {256, 1024}) {
    const std::string name = "AFT " + std::to_string(samples);
    measure_motions<Sampled>("yardstick's " + name, 7, call, 7, samples);
    compare(at_order(name, 7), at_order("yardstick's " + name, 7));
  }
#else
  std::printf("skipped the yardstick kernel: there is no shared/yardstick.cpp beside the checkout\n");
#endif
}

const Registration yardstick(add_yardstick);

}  // namespace

}  // namespace bench
