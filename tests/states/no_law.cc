// Must fail to compile, with an error in words.
#include "eventhb/states/table.hpp"

struct Spring {
  double force(double x) const { return x; }
};

const eventhb::Table table(Spring{});
