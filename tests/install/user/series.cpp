// The least of programs that use eventhb, for checks of the build alone.
#include <cstdio>
#include <eventhb/fourier/series.hpp>

int main() { std::puts("built and ran"); }
