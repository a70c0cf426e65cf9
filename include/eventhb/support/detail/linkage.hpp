// A header declares, and its twin in `impl/` defines. By default the header includes its twin and the definitions are
// inline. With EVENTHB_COMPILED it does not, and the twins are compiled once into a library.
#pragma once

#ifndef EVENTHB_INLINE
#ifdef EVENTHB_COMPILED
#define EVENTHB_INLINE
#else
#define EVENTHB_INLINE inline
#endif
#endif
