// The steel cantilever of beam_contact and beam_design, whose tip is pressed onto an inclined plane.
#pragma once

#include <cmath>
#include <numbers>

#include "brick_mesh.hpp"
#include "eventhb/elements/contact.hpp"
#include "eventhb/io/matrices.hpp"
#include "eventhb/model/structure.hpp"
#include "options.hpp"

namespace example {

struct BeamOptions {
  double force, angle, kn, kt, mu;

  explicit BeamOptions(Options& options)
      : force(options.number("force", 1, "amplitude of the force on the tip (N)")),
        angle(options.number("angle", 30, "of the contact's normal to the beam's axis (degrees)")),
        kn(options.number("kn", 2e5, "normal stiffness (N/m)")),
        kt(options.number("kt", 1e5, "tangential stiffness (N/m)")),
        mu(options.number("mu", 0.3, "coefficient of friction")) {}
};

struct BareBeam {
  eventhb::Structure structure;
  eventhb::Direction edge_x, edge_z, tip_z;
};

/// Meshed here, or read from the files that CalculiX wrote under the stem given.
inline BareBeam bare_beam(const std::string& calculix = "") {
  constexpr int edge = 3382, tip = 3383;  // The nodes in the middle of the free end's lower edge, and at its centre.
  if (calculix.empty()) {
    const support::BrickMesh mesh({.cells = {102, 10, 2}, .clamped = true});
    return {{mesh.mass(), {}, mesh.stiffness()}, mesh.dof(edge, 1), mesh.dof(edge, 3), mesh.dof(tip, 3)};
  }
  const auto files = eventhb::read_calculix(calculix);
  return {{files.mass, {}, files.stiffness}, files.row(edge, 1), files.row(edge, 3), files.row(tip, 3)};
}

struct PressedBeam {
  eventhb::Structure structure;  ///< With the parameters "force" and "preload".
  eventhb::Direction normal, tangent;
};

inline PressedBeam pressed_beam(BareBeam beam, const BeamOptions& options, double preload) {
  require(options.kn > 0, "--kn must be positive");
  const double angle = options.angle * std::numbers::pi / 180;
  const eventhb::Direction normal = std::cos(angle) * beam.edge_x + std::sin(angle) * beam.edge_z;
  const eventhb::Direction tangent = std::cos(angle) * beam.edge_z - std::sin(angle) * beam.edge_x;

  eventhb::Structure& model = beam.structure;
  model.add_rayleigh_damping(0, 3e-6);
  model.excite(beam.tip_z, model.parameter("force", options.force));
  model.attach(eventhb::Contact{.kn = options.kn, .kt = options.kt, .mu = options.mu}, {normal, tangent});
  const eventhb::Expression pressing = model.parameter("preload", preload);
  model.add_static_load(normal, pressing);
  model.tie("overlap", pressing / options.kn);  // The contact carries the preload, so the beam at rest is undeformed.
  return {std::move(model), normal, tangent};
}

}  // namespace example
