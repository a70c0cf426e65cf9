#pragma once

#include "eventhb/solve/continuation.hpp"
