// Runs the benchmarks in random order, several times each, and prints the best times as a Markdown table of ratios.
#include "report.hpp"

#include <benchmark/benchmark.h>

#include <cstdio>
#include <map>
#include <utility>
#include <vector>

namespace bench {

namespace {

struct Registry {
  std::vector<void (*)()> files;
  std::map<std::string, double> items;
  std::vector<std::pair<std::string, std::string>> rows;
};

Registry& registry() {
  static Registry instance;
  return instance;
}

class RatioTable : public benchmark::BenchmarkReporter {
 public:
  bool ReportContext(const Context& /*context*/) override { return true; }

  void ReportRuns(const std::vector<Run>& runs) override {
    for (const Run& run : runs) {
      if (run.run_type != Run::RT_Iteration) continue;
      const std::string& name = run.run_name.function_name;
      const double time = run.GetAdjustedRealTime() / registry().items.at(name);
      double& best = microseconds_.try_emplace(name, time).first->second;
      best = std::min(best, time);
    }
  }

  void Finalize() override {
    std::printf("| work | µs | against | µs | ratio |\n|---|--:|---|--:|--:|\n");
    for (const auto& row : registry().rows) {
      if (!microseconds_.contains(row.first) || !microseconds_.contains(row.second)) continue;
      const double time = microseconds_[row.first];
      const double unit = microseconds_[row.second];
      std::printf("| %s | %.*f | %s | %.*f | %.*f |\n", row.first.c_str(), decimals(time), time, row.second.c_str(),
                  decimals(unit), unit, decimals(time / unit), time / unit);
    }
  }

 private:
  static int decimals(double value) { return value < 10 ? 2 : value < 100 ? 1 : 0; }

  std::map<std::string, double> microseconds_;
};

}  // namespace

void measure(const std::string& name, std::function<void()> work, double items) {
  registry().items[name] = items;
  const auto loop = [work = std::move(work)](benchmark::State& state) {
    while (state.KeepRunning()) work();
  };
  benchmark::RegisterBenchmark(name.c_str(), loop)->Unit(benchmark::kMicrosecond)->UseRealTime();
}

void compare(const std::string& name, const std::string& unit) { registry().rows.emplace_back(name, unit); }

Registration::Registration(void (*registrations)()) { registry().files.push_back(registrations); }

void keep(double result) { benchmark::DoNotOptimize(result); }

}  // namespace bench

int main(int argc, char** argv) {
  std::vector<std::string> words{argv[0], "--benchmark_repetitions=15", "--benchmark_min_time=0.02",
                                 "--benchmark_enable_random_interleaving=true"};
  words.insert(words.end(), argv + 1, argv + argc);
  std::vector<char*> arguments;
  arguments.reserve(words.size());
  for (std::string& word : words) arguments.push_back(word.data());
  int count = static_cast<int>(arguments.size());
  benchmark::Initialize(&count, arguments.data());
  for (const auto registrations : bench::registry().files) registrations();
  bench::RatioTable table;
  benchmark::RunSpecifiedBenchmarks(&table);
}
