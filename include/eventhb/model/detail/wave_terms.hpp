// The matrices of one wave, as a system or the whole wheel takes them.
#pragma once

#include <vector>

#include "eventhb/model/detail/columns.hpp"
#include "eventhb/model/detail/coverage.hpp"
#include "eventhb/model/detail/modal_damping.hpp"

namespace eventhb::detail {

/// The harmonics in which a matrix acts, and how.
struct Scope {
  int given = -1;     ///< The model's matrix that it comes from, if any.
  int diameter = -1;  ///< Only in this wave, unless negative.
  int harmonic = -1;  ///< Only in this harmonic, unless negative.
  bool is_imaginary = false;
};

/// The real or the imaginary part of a real form, padded with zeros.
inline Sparse part_of_form(const Sparse& form, int parts, bool is_imaginary, Index size) {
  Sparse part(size, size);
  for (Index j = 0; j < size; ++j) {
    part.startVec(j);
    if (parts * j >= form.cols()) continue;
    for (Sparse::InnerIterator entry(form, parts * j); entry; ++entry) {
      if ((entry.row() % parts == 1) == is_imaginary) part.insertBack(entry.row() / parts, j) = entry.value();
    }
  }
  part.finalize();
  return part;
}

/// The sum of a role's terms, in real form.
inline Eigen::MatrixXd wave_matrix(const Description& model, const Wave& wave, Role role,
                                   const Eigen::VectorXd& scalars) {
  Eigen::MatrixXd total = zeros(wave.tie.parts() * wave.size(), wave.tie.parts() * wave.size());
  for (const MatrixTerm& term : model.terms) {
    const double factor = term.role == role ? value_of(term.factor, scalars) : 0;
    if (factor != 0) add_multiple(factor, dense_of(*wave.matrices[term.matrix]), total);
  }
  return total;
}

/// The ratios count the modes of each diameter.
[[gnu::cold]] inline Sparse wave_modal_damping(const Description& model, const Wave& wave, const ModalDamping& modal,
                                               const Eigen::VectorXd& scalars) {
  for (const MatrixTerm& term : model.terms) {
    if (term.role != Role::mass && term.role != Role::stiffness) continue;
    require(is_constant(term.factor),
            "modal damping of a cyclic structure needs M and K without parameters: use Rayleigh or structural damping");
  }
  std::vector<double> ratios;
  for (const double ratio : modal.ratios) ratios.insert(ratios.end(), wave.tie.parts(), ratio);
  const Eigen::MatrixXd m = wave_matrix(model, wave, Role::mass, scalars),
                        k = wave_matrix(model, wave, Role::stiffness, scalars);
  return sparse_of(
      ModalDampingMatrix(m, k, is_diagonal(sparse_of(m)) && is_diagonal(sparse_of(k)), ratios, scalars[omega_scalar])
          .value());
}

inline const Eigen::MatrixXd& aerodynamic_matrix(const Aerodynamics& term, int diameter) {
  const auto sectors = std::ssize(*term.matrices);
  return (*term.matrices)[(diameter % sectors + sectors) % sectors];
}

/// W A Wᴴ in a wave's coordinates, as complex columns.
[[gnu::cold]] inline Eigen::MatrixXd in_wave(const Wave& wave, const std::vector<Direction>& directions,
                                             ConstView matrix) {
  const Eigen::MatrixXd columns = wave.columns(directions, wave.size());
  return combinations(combinations(columns, matrix, 2), adjoint_of(columns), 2);
}

}  // namespace eventhb::detail
