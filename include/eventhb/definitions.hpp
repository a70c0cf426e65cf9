// For quicker builds of a larger project: define EVENTHB_COMPILED for all its files, and include this header first in
// one of them. That file then holds the library's definitions, and the others read declarations only.
// Include model/natural_modes.hpp after it if you use that.
#pragma once

#define EVENTHB_INLINE
#undef EVENTHB_COMPILED

#include "eventhb/eventhb.hpp"

template class eventhb::StateMachine<double>;
template class eventhb::StateMachine<long double>;
