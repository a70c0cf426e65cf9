// A table's state diagram, as text for Graphviz: `dot -Tsvg`.
#pragma once

#include "eventhb/states/table.hpp"

namespace eventhb {

/// States carry their forces, and arrows their conditions and assignments. The initial state has a double border.
std::string diagram(const Table& table);

}  // namespace eventhb

#ifndef EVENTHB_COMPILED
#include "eventhb/states/impl/diagram.hpp"
#endif
