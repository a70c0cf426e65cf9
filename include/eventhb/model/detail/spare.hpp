// A place for one idle workspace, which any thread may take and put back. A copy starts empty.
#pragma once

#include <Eigen/Core>
#include <algorithm>
#include <concepts>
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

  /// Keeps one value, and makes it anew when the key is another than last time.
  template <class Value, std::invocable Make>
  Value recall(const Eigen::VectorXd& key, Make make) const {
    using Entry = std::pair<Eigen::VectorXd, Value>;
    auto entry = std::static_pointer_cast<Entry>(exchange(nullptr));
    if (!entry || !std::equal(key.data(), key.data() + key.size(), entry->first.data(),
                              entry->first.data() + entry->first.size())) {
      entry = std::make_shared<Entry>(key, make());
    }
    exchange(entry);
    return entry->second;
  }

 private:
  mutable std::mutex mutex_;
  mutable std::shared_ptr<void> item_;
};

}  // namespace eventhb::detail
