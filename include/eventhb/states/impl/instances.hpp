// The state machine that the compiled library holds.
#pragma once

#include "eventhb/states/impl/state_machine.hpp"

template class eventhb::StateMachine<double>;
