// Many independent cases on the threads of one machine; mpi.hpp spreads them over several. Link with the system's
// threads. Results do not depend on the number of workers, a failed case stops no other, and a killed study goes on
// from its journal.
#pragma once

#include <thread>
#include <vector>

#include "eventhb/study/case.hpp"
#include "eventhb/study/detail/dispatcher.hpp"

namespace eventhb {

/// The results in the order of the cases. Throws if the journal cannot be used or written.
inline std::vector<CaseResult> run_study(const StudyOptions& options, const Case& compute) {
  detail::Dispatcher dispatcher(options, compute);
  {
    const unsigned threads = options.threads > 0 ? options.threads : std::thread::hardware_concurrency();
    std::vector<std::jthread> others(std::max<std::size_t>(std::min<std::size_t>(threads, options.cases), 1) - 1);
    for (std::jthread& thread : others) thread = std::jthread([&] { dispatcher.work(compute); });
    dispatcher.work(compute);
  }
  return dispatcher.finish();
}

}  // namespace eventhb
