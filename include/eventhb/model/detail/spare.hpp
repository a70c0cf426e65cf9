// A place for one idle workspace, which any thread may take and put back. A copy starts empty.
#pragma once

#include <memory>
#include <mutex>
#include <utility>

namespace eventhb::detail {

class Spare {
 public:
  Spare() = default;
  Spare(const Spare& /*other*/) {}
  Spare& operator=(const Spare&) = delete;

  /// Leaves the new item, and returns what was there.
  std::shared_ptr<void> exchange(std::shared_ptr<void> item) const {
    const std::lock_guard lock(mutex_);
    return std::exchange(item_, std::move(item));
  }

 private:
  mutable std::mutex mutex_;
  mutable std::shared_ptr<void> item_;
};

}  // namespace eventhb::detail
