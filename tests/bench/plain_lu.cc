// The unit of compile time: a file that only solves a dense system with Eigen's LU.
#include <Eigen/Dense>

int main(int argc, char** /*argv*/) {
  const Eigen::MatrixXd matrix = Eigen::MatrixXd::Random(argc, argc);
  const Eigen::VectorXd solution = matrix.partialPivLu().solve(Eigen::VectorXd::Ones(argc));
  return solution.allFinite() ? 0 : 1;
}
