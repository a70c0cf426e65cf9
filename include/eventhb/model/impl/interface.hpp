#pragma once

#include <Eigen/Geometry>

#include "eventhb/model/interface.hpp"
#include "eventhb/support/detail/linkage.hpp"
#include "eventhb/support/detail/message.hpp"

namespace eventhb {

EVENTHB_INLINE Directions contact_directions(const NodePair& pair) {
  detail::require(pair.first != pair.second, "a contact needs two different nodes, but both have the DOFs ",
                  pair.first[0], ", ", pair.first[1], ", ", pair.first[2]);
  detail::require(pair.normal.allFinite() && pair.normal.norm() > 0, "a contact's normal has the length ",
                  pair.normal.norm());
  const Eigen::Vector3d normal = pair.normal.normalized();
  Eigen::Index axis = 0;
  normal.cwiseAbs().minCoeff(&axis);
  Eigen::Vector3d tangent = pair.tangent.isZero(0) ? Eigen::Vector3d::Unit(axis) : pair.tangent.normalized();
  tangent -= normal.dot(tangent) * normal;
  detail::require(tangent.norm() > 1e-6, "a contact's tangent lies along its normal, or is not finite");
  tangent.normalize();

  Directions directions;
  for (const Eigen::Vector3d& unit : {normal, tangent, normal.cross(tangent)}) {
    Direction relative;
    for (int i = 0; i < 3; ++i) {
      if (pair.first[i] >= 0) relative = relative + unit[i] * dof(pair.first[i]);
      if (pair.second[i] >= 0) relative = relative - unit[i] * dof(pair.second[i]);
    }
    directions.push_back(relative);
  }
  return directions;
}

EVENTHB_INLINE Eigen::VectorXd tributary_areas(const Eigen::MatrixX3d& positions,
                                               const std::vector<std::vector<int>>& faces) {
  Eigen::VectorXd areas = Eigen::VectorXd::Zero(positions.rows());
  for (const std::vector<int>& face : faces) {
    detail::require(face.size() >= 3, "a face has only ", face.size(), " corners");
    for (const int node : face) {
      detail::require(node >= 0 && node < positions.rows(), "a face has the corner ", node, ", but there are ",
                      positions.rows(), " positions, counted from 0");
    }
    const auto edge = [&](std::size_t k) -> Eigen::Vector3d { return positions.row(face[k]) - positions.row(face[0]); };
    Eigen::Vector3d area = Eigen::Vector3d::Zero();
    for (std::size_t k = 2; k < face.size(); ++k) area += edge(k - 1).cross(edge(k)) / 2;
    for (const int node : face) areas[node] += area.norm() / static_cast<double>(face.size());
  }
  return areas;
}

}  // namespace eventhb
