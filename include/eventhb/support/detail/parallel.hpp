// A loop on several threads, where the user has enabled OpenMP. Passes write to separate places and nothing is summed
// across them, so the results do not depend on the threads.
#pragma once

#include <concepts>
#include <cstddef>
#include <exception>

namespace eventhb::detail {

template <std::invocable<std::size_t> Pass>
void for_each_in_parallel(std::size_t count, [[maybe_unused]] bool is_worth_threads, const Pass& pass) {
#ifdef _OPENMP
  if (is_worth_threads && count > 1) {
    std::exception_ptr failure;  // An exception must not leave its thread.
#pragma omp parallel for schedule(dynamic)
    for (std::ptrdiff_t i = 0; i < static_cast<std::ptrdiff_t>(count); ++i) {
      try {
        pass(static_cast<std::size_t>(i));
      } catch (...) {
#pragma omp critical(eventhb_failure)
        failure = std::current_exception();
      }
    }
    if (failure) std::rethrow_exception(failure);
    return;
  }
#endif
  for (std::size_t i = 0; i < count; ++i) pass(i);
}

}  // namespace eventhb::detail
