// For `CHECK(verdict(result.status) == "success")`, which shows the reason of a failure.
#pragma once

#include "eventhb/solve/status.hpp"

inline std::string verdict(const eventhb::Status& status) { return status ? "success" : status.reason; }
