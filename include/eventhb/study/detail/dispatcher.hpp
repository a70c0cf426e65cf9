// Hands out the cases of a journal to whoever falls free, on any thread.
#pragma once

#include <exception>
#include <mutex>

#include "eventhb/study/detail/journal.hpp"

namespace eventhb::detail {

class Dispatcher {
 public:
  /// The options must outlive this.
  Dispatcher(const StudyOptions& options, const Case& compute) : journal_(options, compute) {}

  /// Takes a result, if there is one, and gives the next case. After a failure to keep one, there is none.
  std::optional<std::size_t> exchange(std::optional<NumberedResult> done) {
    const std::lock_guard lock(mutex_);
    try {
      if (done && !failure_) journal_.record(std::move(*done));
    } catch (...) {
      failure_ = std::current_exception();
    }
    return failure_ ? std::nullopt : journal_.take_case();
  }

  void work(const Case& compute) {
    for (std::optional<std::size_t> index = exchange({}); index;) index = exchange(run_case(compute, *index));
  }

  /// When all work has ended. Throws what the journal or the progress function threw.
  std::vector<CaseResult> finish() {
    if (failure_) std::rethrow_exception(failure_);
    return std::move(journal_.results());
  }

 private:
  std::mutex mutex_;
  Journal journal_;
  std::exception_ptr failure_;
};

}  // namespace eventhb::detail
