// fe_model's --save and --resume.
#pragma once

#include <cstdio>
#include <filesystem>
#include <string>

#include "eventhb/analysis/resume.hpp"
#include "eventhb/io/saving.hpp"
#include "options.hpp"

namespace example {

class SavedSweep {
 public:
  explicit SavedSweep(Options& options)
      : save_(options.text("save", "", "MAT file that keeps the sweep as it goes")),
        resume_(options.text("resume", "", "such a file, to go on from its last point with the same model")) {}

  bool resumes() const { return !resume_.empty(); }
  bool is_asked_for() const { return !save_.empty() || resumes(); }

  /// Refuses a file that is not ours to replace, before any work is done.
  void check(const Options& options) const {
    if (save_.empty()) return;
    options.folder().require_no_input(save_, {"--save", "--resume"});
    eventhb::saving_to(save_);
  }

  /// The points to go on from. They bring their reduction.
  void load(const eventhb::Model& model) {
    if (!resumes()) return;
    earlier_ = eventhb::load_branch(resume_, model);
    std::printf("resuming after the %zu points of %s\n", earlier_.size(), resume_.c_str());
    if (earlier_.unfinished)
      std::printf("or after the %zu of the unfinished sweep beside it\n", earlier_.unfinished->size());
  }

  eventhb::Branch run(const eventhb::Model& model, eventhb::SweepOptions sweep) const {
    if (!save_.empty()) sweep.observer = eventhb::saving_to(save_, sweep.observer);
    eventhb::Branch branch = earlier_.empty() ? frequency_response(model, sweep) : resume(earlier_, sweep);
    // A sweep that found nothing must not cost the points of an earlier one.
    if (save_.empty() || (branch.empty() && std::filesystem::exists(save_))) return branch;
    std::printf("saved the sweep in %s\n", eventhb::save_branch(save_, branch).c_str());
    return branch;
  }

 private:
  std::string save_, resume_;
  eventhb::Branch earlier_;
};

}  // namespace example
