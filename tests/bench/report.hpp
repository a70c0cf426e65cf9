// Benchmarks register their work here, and the rows of the table that compares them.
#pragma once

#include <functional>
#include <string>

namespace bench {

/// One call of `work` does `items` pieces of work; times are reported for one piece.
void measure(const std::string& name, std::function<void()> work, double items = 1);

/// A row of the table: the time of `name`, and its ratio to the time of `unit`. Either may be filtered out of a run.
void compare(const std::string& name, const std::string& unit);

/// Runs a file's registrations before the benchmarks start.
struct Registration {
  explicit Registration(void (*registrations)());
};

/// Keeps the compiler from dropping a result.
void keep(double result);

}  // namespace bench
