// The options by which fe_model takes its matrices for one sector of a wheel.
#pragma once

#include "eventhb/mesh/faces.hpp"
#include "eventhb/model/cyclic_structure.hpp"
#include "fe_warnings.hpp"
#include "options.hpp"

namespace example {

class WheelOptions {
 public:
  eventhb::WheelGeometry geometry;

  explicit WheelOptions(Options& options) {
    const auto vector = [&](const std::string& name, const std::vector<double>& fallback, const std::string& meaning) {
      const std::vector<double> x = options.numbers(name, fallback, meaning);
      require(x.size() == 3, "--" + name + " needs three numbers");
      return Eigen::Vector3d(x[0], x[1], x[2]);
    };
    geometry.sectors = options.integer("sectors", 1, "of the wheel, if the matrices are those of one", 1);
    geometry.axis = vector("axis", {0, 0, 1}, "its direction; the sectors follow by the right-hand rule");
    geometry.centre = vector("centre", {0, 0, 0}, "a point of the axis");
    cut_ = options.text("cut", "", "LOW,HIGH: the cut faces in the mesh, or 'none'");
    order_ = options.integer("engine-order", 0, "of the loads; negative for a backward wave", INT_MIN);
    exported_ = options.numbers("speeds", {}, "R0,R1,R2 in rad/s, at which the stiffness was exported");
    files_ = options.repeated("stiffness-at", "FILE of the stiffness at R1, and again at R2");
    speed_ = options.numbers("speed", {}, "in rad/s; by default R0 for the modes, and omega / |order| in the sweep");
    has_coriolis_ = options.choice("coriolis", {"no", "yes"}, "forces on solids, in the sweep") == "yes";
    has_order_ = options.given("engine-order");
    for (const std::string name :
         {"axis", "centre", "cut", "engine-order", "speeds", "stiffness-at", "speed", "coriolis"}) {
      require(geometry.sectors > 1 || !options.given(name), "--" + name + " needs --sectors");
    }
  }

  /// Empty for a plain structure.
  std::optional<eventhb::CyclicStructure> wheel(const eventhb::StructuralMatrices& matrices,
                                                const std::optional<eventhb::Mesh>& mesh, bool sweeps) const {
    if (geometry.sectors == 1) return {};
    require(!sweeps || has_order_, "a sweep of a wheel needs --engine-order");
    require(speed_.size() <= 1, "--speed is one number");
    require(exported_.size() == files_.size() + !files_.empty() && (files_.empty() || files_.size() == 2),
            "--speeds needs three numbers, and --stiffness-at twice");
    require(!has_coriolis_ || mesh, "--coriolis needs --mesh");
    eventhb::CyclicSymmetry symmetry{geometry.sectors, geometry.axis};
    if (const std::vector<std::string> faces = split(cut_); cut_ != "none") {
      if (!mesh || faces.size() != 2)
        throw std::invalid_argument("--sectors needs --mesh and --cut LOW,HIGH, or else --cut none");
      symmetry = eventhb::cut_faces(*mesh, faces[0], faces[1], geometry);
    }
    return eventhb::CyclicStructure(matrices.mass, matrices.damping, matrices.stiffness, symmetry, order_);
  }

  /// Reads the stiffness at the other speeds.
  void read(eventhb::MatrixFiles files, const eventhb::ReadOptions& options, const eventhb::StructuralMatrices& first) {
    for (const std::string& file : files_) {
      files.stiffness = file;
      const eventhb::StructuralMatrices other = eventhb::read_matrices(files, options);
      require(other.labels == first.labels && other.file_rows == first.file_rows,
              file + " has other DOFs than --stiffness");
      warn(other.warnings);
      added_losses_.emplace_back(other.structural_damping - first.structural_damping);
      others_.emplace_back(other.stiffness);
    }
  }

  /// Sets a wheel spinning: for its natural modes, or for a sweep.
  std::optional<eventhb::SpeedRange> spin(eventhb::CyclicStructure& wheel, const std::optional<eventhb::Mesh>& mesh,
                                          bool sweeps) const {
    if (others_.empty() && !(sweeps && has_coriolis_)) return {};
    const eventhb::Expression speed = !speed_.empty() ? speed_[0] : sweeps ? wheel.synchronous_speed() : exported_[0];
    if (sweeps && has_coriolis_ && mesh) wheel.add_coriolis(speed, mesh->dofs);
    if (others_.empty()) return {};
    const eventhb::SpeedRange speeds(speed, {exported_[0], exported_[1], exported_[2]});
    wheel.add_speed_stiffness(speeds, others_[0], others_[1]);
    for (int k = 0; k < 2; ++k) {
      if (added_losses_[k].norm() > 0) wheel.add_structural_damping(added_losses_[k], speeds.weight(k + 1));
    }
    return speeds;
  }

 private:
  std::string cut_;
  int order_ = 0;
  bool has_order_ = false, has_coriolis_ = false;
  std::vector<double> exported_, speed_;
  std::vector<std::string> files_;
  std::vector<eventhb::AnyMatrix> others_;
  std::vector<Eigen::SparseMatrix<double>> added_losses_;  // To the structural damping at the first speed.
};

}  // namespace example
