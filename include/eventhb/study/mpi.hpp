// The study of threads.hpp on the ranks of MPI. Rank 0 keeps the journal, so no shared file system is needed. It
// computes too, on a second thread, if MPI was started with at least MPI_THREAD_FUNNELED.
#pragma once

#include <mpi.h>
#include <chrono>
#include <cstdint>
#include <memory>
#include <thread>
#include <vector>

#include "eventhb/study/case.hpp"
#include "eventhb/study/detail/dispatcher.hpp"

namespace eventhb {

namespace detail {

inline constexpr std::uint64_t no_case = UINT64_MAX;

/// Each request brings the line of the last result, or nothing, and is answered with the next case.
inline void ask_for_cases(MPI_Comm ranks, const Case& compute) {
  for (std::string line;;) {
    std::uint64_t index = no_case;
    MPI_Sendrecv(line.data(), static_cast<int>(line.size()), MPI_CHAR, 0, 0, &index, 1, MPI_UINT64_T, 0, 0, ranks,
                 MPI_STATUS_IGNORE);
    if (index == no_case) return;
    line = journal_line(run_case(compute, index));
  }
}

/// `dispatcher` is null if there is no work.
inline void answer_requests(MPI_Comm ranks, int workers, Dispatcher* dispatcher) {
  constexpr std::chrono::microseconds pause(200);  // A blocking probe would spin on the core that computes.
  while (workers > 0) {
    int has_come = 0, length = 0;
    MPI_Status from{};
    MPI_Iprobe(MPI_ANY_SOURCE, 0, ranks, &has_come, &from);
    if (has_come == 0) {
      std::this_thread::sleep_for(pause);
      continue;
    }
    MPI_Get_count(&from, MPI_CHAR, &length);
    std::string line(length, ' ');
    MPI_Recv(line.data(), length, MPI_CHAR, from.MPI_SOURCE, 0, ranks, MPI_STATUS_IGNORE);
    const std::uint64_t index =
        dispatcher != nullptr ? dispatcher->exchange(parse_journal_line(line)).value_or(no_case) : no_case;
    MPI_Send(&index, 1, MPI_UINT64_T, from.MPI_SOURCE, 0, ranks);
    workers -= index == no_case ? 1 : 0;
  }
}

/// A copy of a communicator, so that the study's messages meet none of the user's.
struct OwnRanks {
  MPI_Comm ranks = MPI_COMM_NULL;

  explicit OwnRanks(MPI_Comm given) { MPI_Comm_dup(given, &ranks); }
  OwnRanks(const OwnRanks&) = delete;
  OwnRanks& operator=(const OwnRanks&) = delete;
  ~OwnRanks() { MPI_Comm_free(&ranks); }
};

}  // namespace detail

/// All ranks call it. Rank 0 gets the results, or the exception if the journal fails; the others get none.
inline std::vector<CaseResult> run_study(MPI_Comm communicator, const StudyOptions& options, const Case& compute) {
  const detail::OwnRanks own(communicator);
  int rank = 0, size = 0, level = 0;
  MPI_Comm_rank(own.ranks, &rank);
  MPI_Comm_size(own.ranks, &size);
  MPI_Query_thread(&level);
  if (rank > 0) {
    detail::ask_for_cases(own.ranks, compute);
    return {};
  }
  std::unique_ptr<detail::Dispatcher> dispatcher;
  try {
    dispatcher = std::make_unique<detail::Dispatcher>(options, compute);
  } catch (...) {
    detail::answer_requests(own.ranks, size - 1, nullptr);
    throw;
  }
  {
    std::jthread worker;
    if (size > 1 && level >= MPI_THREAD_FUNNELED) worker = std::jthread([&] { dispatcher->work(compute); });
    size > 1 ? detail::answer_requests(own.ranks, size - 1, dispatcher.get()) : dispatcher->work(compute);
  }
  return dispatcher->finish();
}

}  // namespace eventhb
