// Set-up code is marked [[gnu::cold]], so that it is optimised for size, which is quicker. But GCC takes whatever
// follows a call to such a function for cold too, even a user's loops, and stops vectorising it. So unless the call is
// on a rare path, it goes through here.
#pragma once

#include <concepts>

namespace eventhb::detail {

template <std::invocable Work>
[[gnu::cold]] auto run_as_cold(Work& work) {
  return work();
}

/// Returns `work()`. The compiler cannot see what is called.
template <std::invocable Work>
auto call_cold(Work work) {
  auto* volatile const hidden = &run_as_cold<Work>;
  return hidden(work);
}

}  // namespace eventhb::detail
