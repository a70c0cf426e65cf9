#if __has_include(<catch2/catch_session.hpp>)
#include <catch2/catch_session.hpp>
#include <catch2/interfaces/catch_interfaces_capture.hpp>
#else
#define CATCH_CONFIG_RUNNER
#include <catch2/catch.hpp>
#endif

#include <cstdio>
#include <string>

#include "support/catch.hpp"

namespace {

constexpr int skip_return_code = 77;  // As in tests/CMakeLists.txt.
std::string skipped;

}  // namespace

void record_skip(const std::string& why) {
  skipped += "SKIPPED, not passed: " + Catch::getResultCapture().getCurrentTestName() + ": " + why + "\n";
}

int main(int argc, char** argv) {
  const bool failed = Catch::Session().run(argc, argv) != 0;
  std::fputs(skipped.c_str(), stdout);
  if (failed) return 1;
  return skipped.empty() ? 0 : skip_return_code;
}
