// The compiled library has the state machine for double only.
#pragma once

#include "eventhb/states/impl/state_machine.hpp"

extern template class eventhb::StateMachine<double>;
