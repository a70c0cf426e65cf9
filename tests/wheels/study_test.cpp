#include <atomic>
#include <cmath>

#include "eventhb/study/threads.hpp"
#include "scratch.hpp"
#include "support/catch.hpp"

namespace wheels {

inline eventhb::CaseResult sample_case(std::size_t k) {
  if (k == 2) throw std::runtime_error("two\nlines");
  if (k == 3) return {{eventhb::Outcome::singular, "nothing holds it"}};
  return {{}, {1 / static_cast<double>(k), -std::sqrt(2.0) * 1e-300}};
}

inline void check_sample(const std::vector<eventhb::CaseResult>& results) {
  for (std::size_t k = 0; k < results.size(); ++k) {
    if (k != 2) CHECK(results[k].values == sample_case(k).values);
    CHECK(bool(results[k].status) == (k != 2 && k != 3));
  }
  CHECK(results.at(2).status.reason == "the case threw: two lines");
  CHECK(results.at(3).status.outcome == eventhb::Outcome::singular);
}

TEST_CASE("a study that is cut off at any byte resumes, and redoes only what it had not kept") {
  const Scratch scratch;
  const std::string path = scratch.folder + "/journal.txt";
  std::atomic<long> runs = 0;
  const auto counted = [&](std::size_t k) { return ++runs, sample_case(k); };
  check_sample(eventhb::run_study({5, path, "sample", 3}, counted));
  const std::string whole = Scratch::text_of(path);
  for (std::size_t length = 0; length <= whole.size(); ++length) {
    scratch.write("journal.txt", whole.substr(0, length));
    runs = 0;
    check_sample(eventhb::run_study({5, path, "sample", 2}, counted));
    CHECK(runs == std::min<long>(5, std::count(whole.begin() + static_cast<long>(length), whole.end(), '\n')));
    CHECK(Scratch::text_of(path).size() == whole.size());
  }
}

TEST_CASE("a journal of version 1 opens, and one that does not fit is refused and left as it is") {
  const Scratch scratch;
  const std::string sample = Scratch::text_of("io/samples/journal_1.txt"), path = scratch.write("journal.txt", sample);
  const auto never = [](std::size_t) { return eventhb::CaseResult{}; };
  check_sample(eventhb::run_study({5, path, "sample"}, never));
  check_sample(eventhb::run_study({4, path, "sample"}, never));
  CHECK_THROWS_WITH(eventhb::run_study({5, path, "other"}, never), mentions("another study: 'sample'"));
  CHECK(Scratch::text_of(path) == sample);
  std::string edited = "\xEF\xBB\xBF";
  for (const char letter : sample) edited += letter == '\n' ? " \r\n\r\n" : std::string(1, letter);
  check_sample(eventhb::run_study({5, scratch.write("edited.txt", edited), "sample"}, never));
  std::string damaged = sample;
  damaged[damaged.find("0.25") + 2] = '3';
  CHECK_THROWS_WITH(eventhb::run_study({5, scratch.write("damaged.txt", damaged), "sample"}, never),
                    mentions("damaged.txt:6"));
  CHECK_THROWS_WITH(eventhb::run_study({5, scratch.write("table.csv", "a,b"), "sample"}, never),
                    mentions("no journal"));
  CHECK_THROWS_WITH(eventhb::run_study({5, scratch.write("later.txt", "eventhb study 2 \n")}, never),
                    mentions("later version"));
  CHECK_THROWS_WITH(eventhb::run_study({5, scratch.folder + "/no/journal.txt"}, never), mentions("cannot write"));
}

TEST_CASE("a journal without a key is checked by one of its cases") {
  const Scratch scratch;
  int calls = 0;
  const auto study = [&](double gain) {
    return eventhb::run_study({.cases = 3, .journal = scratch.folder + "/journal", .threads = 1}, [&](std::size_t k) {
      ++calls;
      return eventhb::CaseResult{.values = {gain * static_cast<double>(k)}};
    });
  };
  study(1);
  CHECK(study(1)[1].values.at(0) == 1);
  CHECK(calls == 4);
  CHECK_THROWS_WITH(study(2), mentions("another study"));
}

TEST_CASE("a case that ran out of memory is run again") {
  const Scratch scratch;
  const eventhb::StudyOptions options{.cases = 1, .journal = scratch.folder + "/journal", .key = "same"};
  const auto starving = [](std::size_t) -> eventhb::CaseResult { throw std::bad_alloc(); };
  CHECK_THAT(eventhb::run_study(options, starving)[0].status.reason, mentions("memory"));
  CHECK(eventhb::run_study(options, sample_case)[0].status);
}

}  // namespace wheels
