// A balance for one question about a solution. Building one costs as much as several evaluations, and such questions
// come for point after point of a branch, so the system keeps the last one.
#pragma once

#include "eventhb/balance/detail/balance.hpp"

namespace eventhb::detail {

class BorrowedBalance {
 public:
  /// The system must outlive this. The balance does not own it, or the two would keep each other alive.
  BorrowedBalance(const System& system, const Harmonics& harmonics, Form form)
      : balance_(std::static_pointer_cast<Balance>(system.spare_balance.exchange(nullptr))) {
    if (balance_ && balance_->harmonics() == harmonics && balance_->form() == form) return;
    balance_ =
        std::make_shared<Balance>(std::shared_ptr<const System>(std::shared_ptr<void>(), &system), harmonics, form);
  }
  BorrowedBalance(const BorrowedBalance&) = delete;
  BorrowedBalance& operator=(const BorrowedBalance&) = delete;
  ~BorrowedBalance() { balance_->system()->spare_balance.exchange(balance_); }

  Balance& operator*() const { return *balance_; }
  Balance* operator->() const { return balance_.get(); }
  const std::shared_ptr<Balance>& shared() const { return balance_; }

 private:
  std::shared_ptr<Balance> balance_;
};

}  // namespace eventhb::detail
