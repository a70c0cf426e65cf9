// Results that outlive their process: branches and reduced models, in files that MATLAB, Octave and SciPy open as they
// are (see docs/saving.md).
//
// A file replaces only one that eventhb saved, and only when it is whole; if it cannot be written, std::system_error is
// thrown. One that is damaged, or belongs to another model, throws std::invalid_argument with the cause.
#pragma once

#include <Eigen/Core>
#include <memory>
#include <string>
#include <vector>

#include "eventhb/analysis/branch.hpp"
#include "eventhb/model/reduced_structure.hpp"

namespace eventhb {

namespace detail::saved {
class Motions;
}

/// A branch of any analysis, with its reduction. Returns the file written: an unfinished branch does not replace a
/// finished one, but goes beside it, as curve.unfinished.mat for curve.mat.
std::string save_branch(const std::string& path, const Branch& branch);

/// An observer that saves the points so far: at the first, and then every so many seconds, but for no more than a
/// twentieth of the time. Afterwards `next` sees the point. Call `save_branch` at the end, for the rest and the status.
Observer saving_to(const std::string& path, Observer next = {}, double seconds = 5);

/// A saved branch as plain numbers, with an entry for each point.
struct SavedBranch {
  Status status{};  ///< `cancelled` if the sweep was still running.
  bool closed = false;
  std::vector<PointKind> kinds{};
  Eigen::VectorXd omega{}, zeta{};
  std::vector<std::string> parameter_names{};   ///< Those of laws as "element.name".
  Eigen::MatrixXd parameters{};                 ///< A row for each name.
  std::vector<Eigen::VectorXcd> multipliers{};  ///< Empty where the sweep found none.
  std::shared_ptr<const detail::saved::Motions> motions{};

  std::size_t size() const { return kinds.size(); }
  /// As `Solution::coefficients`, up to the highest harmonic of any point.
  Eigen::MatrixXd coefficients(std::size_t point) const;
};

/// Needs no model.
[[nodiscard]] SavedBranch read_branch(const std::string& path);

/// The solutions of a forced response, for any question and for `resume`. The model must be the one that was swept.
/// The file's reduction takes the place of any that it has. A sweep beside the file is its `unfinished`, or is returned
/// itself if only that one is of this model.
[[nodiscard]] Branch load_branch(const std::string& path, const Model& model);

/// What `reduce` has made of a structure or a wheel.
void save_reduction(const std::string& path, const Structure& reduced);

/// As `reduce`, without the work. The matrices must be the same. Loads, elements and parameters may differ: an analysis
/// reduces again if they need more than the file covers.
[[nodiscard]] Structure load_reduction(const std::string& path, const Structure& structure);

/// A modal model, which needs no matrices to be used again: see `modal_structure`.
void save_reduced_model(const std::string& path, const ReducedModel& modes);
[[nodiscard]] ReducedModel load_reduced_model(const std::string& path);

}  // namespace eventhb

#ifndef EVENTHB_COMPILED
#include "eventhb/io/impl/saving.hpp"
#endif
