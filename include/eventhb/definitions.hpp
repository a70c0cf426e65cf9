// For quicker builds without CMake: define EVENTHB_COMPILED for all files, and include this header first in one of
// them. That file then holds the library's definitions, and the others read declarations only.
#pragma once

#define EVENTHB_INLINE
#undef EVENTHB_COMPILED

#include "eventhb/eventhb.hpp"
#include "eventhb/support/impl/linkage.hpp"

template class eventhb::StateMachine<double>;
template class eventhb::StateMachine<long double>;
