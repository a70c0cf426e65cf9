// The examples' lap joint under a load, whose basis grows by default from 16 contacts on.
#pragma once

#include "../../examples/support/joint_mesh.hpp"
#include "eventhb/elements/contact_3d.hpp"
#include "eventhb/model/structure.hpp"

namespace support {

/// The load's amplitude is the parameter "force".
inline eventhb::Structure loaded_joint(const JointMesh& mesh, double force) {
  eventhb::Structure joint(mesh.mass(), {}, mesh.stiffness());
  attach_interface(joint, mesh.pairs(), [](const eventhb::NodePair& pair) {
    return eventhb::Contact3d{.kn = 2e12 * pair.area, .kt = 1e12 * pair.area, .mu = 0.3};
  });
  joint.add_static_load(mesh.bolts(), 2e3);
  joint.add_rayleigh_damping(0, 2e-6);
  joint.excite(mesh.bending(), joint.parameter("force", force));
  return joint;
}

}  // namespace support
