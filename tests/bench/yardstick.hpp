// The yardstick: the force and Jacobian of the frictional contact with lift-off, by code written for this one law.
//   Event    a clamp between monotone bounds, integrated in closed form: the practical limit
//   Sampled  conventional AFT with Eigen's matrix products
// It can miss close roots. It is a figure to measure against, not a design or a style to follow.
#pragma once

#include <Eigen/Core>
#include <algorithm>
#include <cmath>
#include <numbers>
#include <vector>

namespace yardstick {

using Eigen::MatrixXd;
using Eigen::VectorXd;
constexpr double two_pi = 2 * std::numbers::pi, kn = 1, kt = 0.7, mu = 0.5, overlap = 0.8;
constexpr double room = mu * kn / kt;

inline void basis(int harmonics, double t, double* out) {
  const double c = std::cos(t), s = std::sin(t);
  out[0] = 1, out[1] = c, out[2] = s;
  for (int n = 2; n <= harmonics; ++n) {
    const double* p = out + 2 * n - 3;
    out[2 * n - 1] = p[0] * c - p[1] * s, out[2 * n] = p[1] * c + p[0] * s;
  }
}

inline MatrixXd sample_matrix(int harmonics, int samples) {
  MatrixXd e(2 * harmonics + 1, samples);
  for (int i = 0; i < samples; ++i) basis(harmonics, two_pi * i / samples, &e(0, i));
  return e.transpose();
}

struct Event {
  int H, n, cells;
  MatrixXd grid, series, values, J, windows;
  VectorXd F, b, wide, wide_end, anchor, window, toeplitz_c, toeplitz_s;
  std::vector<double> cuts, cut_n, cut_t;
  explicit Event(int h)
      : H(h),
        n(2 * h + 1),
        cells(8 * (h + 1)),
        grid(sample_matrix(h, cells)),
        series(n, 3),
        values(cells, 3),
        J(2 * n, 2 * n),
        windows(2 * n - 1, 3),
        F(2 * n),
        b(n),
        wide(2 * n - 1),
        wide_end(2 * n - 1),
        anchor(2 * n),
        window(2 * n - 1),
        toeplitz_c(4 * h + 1),
        toeplitz_s(4 * h + 1) {}

  // Halley's iteration kept inside a bracket; `rising` is the crossing's direction.
  double root(const double* c, double level, double lo, double hi, double t, bool rising) {
    for (int i = 0; i < 60; ++i) {
      basis(H, t, b.data());
      double g = c[0] - level, d = 0, dd = 0;
      for (int k = 1; k <= H; ++k) {
        const double even = c[2 * k - 1] * b[2 * k - 1] + c[2 * k] * b[2 * k];
        g += even, dd -= k * k * even, d += k * (c[2 * k] * b[2 * k - 1] - c[2 * k - 1] * b[2 * k]);
      }
      ((g > 0) == rising ? hi : lo) = t;
      const double step = -2 * g * d / (2 * d * d - g * dd);
      if (std::abs(step) * H < 1e-5) return t + step;
      t = t + step > lo && t + step < hi ? t + step : (lo + hi) / 2;
    }
    return t;
  }

  void add_block(int row, int col, const double* w, double gain) {
    double *c = toeplitz_c.data() + 2 * H, *s = toeplitz_s.data() + 2 * H;
    c[0] = gain * w[0] / two_pi, s[0] = 0;
    for (int k = 1; k <= 2 * H; ++k)
      c[k] = c[-k] = gain * w[2 * k - 1] / two_pi, s[k] = gain * w[2 * k] / two_pi, s[-k] = -s[k];
    double* first = &J(row, col);
    first[0] += c[0];
    for (int k = 1; k <= H; ++k) first[2 * k - 1] += 2 * c[k], first[2 * k] += 2 * s[k];
    for (int m = 1; m <= H; ++m) {
      double *a = &J(row, col + 2 * m - 1), *d = &J(row, col + 2 * m);
      a[0] += c[m], d[0] += s[m];
      for (int k = 1; k <= H; ++k) {
        a[2 * k - 1] += c[k - m] + c[k + m], a[2 * k] += s[k + m] + s[k - m];
        d[2 * k - 1] += s[k + m] - s[k - m], d[2 * k] += c[k - m] - c[k + m];
      }
    }
  }

  void operator()(const VectorXd& x) {
    const auto xn = x.head(n), xt = x.tail(n);
    series.col(0) = xn, series(0, 0) += overlap;
    for (int side : {1, 2}) {
      const double r = side == 1 ? -room : room;
      series(0, side) = 0;
      for (int k = 1; k <= H; ++k) {
        series(2 * k - 1, side) = k * (xt[2 * k] + r * xn[2 * k]);
        series(2 * k, side) = -k * (xt[2 * k - 1] + r * xn[2 * k - 1]);
      }
    }
    for (int j = 0; j < 3; ++j) values.col(j).noalias() = grid * series.col(j);
    cuts.assign({0.0, two_pi});
    const double h = two_pi / cells;  // sign changes only: a limit figure, not a certified search
    for (int j = 0; j < 3; ++j)
      for (int i = 0; i < cells; ++i) {
        const double p = values(i, j), q = values(i + 1 == cells ? 0 : i + 1, j);
        if ((p > 0) == (q > 0) || (j == 1 && q > 0) || (j == 2 && q <= 0)) continue;
        cuts.push_back(root(&series(0, j), 0, i * h, i * h + h, h * (i + p / (p - q)), q > 0));
      }
    std::sort(cuts.begin(), cuts.end());
    cut_n.clear(), cut_t.clear();
    for (double t : cuts) basis(H, t, b.data()), cut_n.push_back(b.dot(xn) + overlap), cut_t.push_back(b.dot(xt));
    J.setZero(), windows.setZero();
    double w = 0, anchor_time = -1, anchor_side = 0, begun = 0;
    F.setZero();
    const auto close = [&](double end, int state) {  // 0 apart, 2 stuck, +-1 slipping
      basis(2 * H, end, wide_end.data());
      if (state != 0) {
        window[0] = end - begun;
        for (int k = 1; k <= 2 * H; ++k)
          window[2 * k - 1] = (wide_end[2 * k] - wide[2 * k]) / k,
                         window[2 * k] = (wide[2 * k - 1] - wide_end[2 * k - 1]) / k;
        windows.col(0) += window;
        if (state == 2) {
          windows.col(1) += window;
          window.head(n) *= kt * 2 / two_pi, window[0] /= 2;
          F.tail(n) -= w * window.head(n);
          if (anchor_time >= 0) {
            basis(H, anchor_time, anchor.data() + n), anchor.head(n) = anchor_side * anchor.tail(n);
            J.bottomRows(n).noalias() -= window.head(n) * anchor.transpose();
            F.tail(n) += anchor.dot(x) * window.head(n);
          }
        } else {
          windows.col(2) += state * window;
        }
      }
      wide.swap(wide_end), begun = end;
    };
    for (int pass = 0; pass < 2; ++pass) {
      if (pass) basis(2 * H, 0, wide.data());
      for (size_t i = 0; i + 1 < cuts.size(); ++i) {
        if (cut_n[i] + cut_n[i + 1] < 1e-9) {
          bool apart = cut_n[i] + cut_n[i + 1] < -1e-9;
          if (!apart) basis(H, (cuts[i] + cuts[i + 1]) / 2, b.data()), apart = b.dot(xn) + overlap < 0;
          if (apart) {
            if (pass) close(cuts[i + 1], 0);
            w = cut_t[i + 1], anchor_time = cuts[i + 1];
            if (i + 2 < cuts.size() && std::abs(cut_n[i + 1]) < 1e-9) {
              basis(H, anchor_time, b.data());
              const double lo = b.dot(series.col(1)), hi = b.dot(series.col(2));
              anchor_side = -room * (hi + lo) / (hi - lo);
            }
            continue;
          }
        }
        const int side = cut_t[i + 1] - room * cut_n[i + 1] > w ? 1 : cut_t[i + 1] + room * cut_n[i + 1] < w ? -1 : 0;
        if (side == 0) {
          if (pass) close(cuts[i + 1], 2);
          continue;
        }
        const double before = cut_t[i] - side * room * cut_n[i] - w,
                     after = cut_t[i + 1] - side * room * cut_n[i + 1] - w;
        if (pass) {
          anchor.head(n) = xt - side * room * series.col(0);
          double guess = cuts[i] + (cuts[i + 1] - cuts[i]) * before / (before - after);
          if (side * before > -1e-12) {  // on the bound already: slips at once unless the bound first recedes
            basis(H, cuts[i] + 1e-7, b.data());
            guess = side * b.dot(series.col(side == 1 ? 1 : 2)) > 0 ? -1 : cuts[i + 1] - 0.1 * (cuts[i + 1] - cuts[i]);
          }
          if (guess >= 0) close(root(anchor.data(), w, cuts[i], cuts[i + 1], guess, side == 1), 2);
          close(cuts[i + 1], side);
        }
        w += after, anchor_time = cuts[i + 1], anchor_side = -side * room;
      }
    }
    add_block(0, 0, &windows(0, 0), kn), add_block(n, n, &windows(0, 1), kt), add_block(n, 0, &windows(0, 2), mu * kn);
    F.noalias() += J * x;
    for (int k = 0; k < n; ++k) {
      const double scale = overlap * kn * (k ? 2 : 1) / two_pi;
      F[k] += scale * windows(k, 0), F[n + k] += mu * scale * windows(k, 2);
    }
  }
};

struct Sampled {
  int n, N;
  MatrixXd e, forward, J;
  Eigen::Matrix<double, -1, -1, Eigen::RowMajor> rows, df;
  VectorXd xn, xt, fn, ft, F;
  Sampled(int h, int samples)
      : n(2 * h + 1),
        N(samples),
        e(sample_matrix(h, N)),
        forward(e.transpose() * 2.0 / N),
        J(MatrixXd::Zero(2 * n, 2 * n)),
        rows(e),
        df(N, 3 * n),
        xn(N),
        xt(N),
        fn(N),
        ft(N),
        F(2 * n) {
    forward.row(0) /= 2;
  }
  void operator()(const VectorXd& x) {
    xn.noalias() = e * x.head(n), xt.noalias() = e * x.tail(n);
    fn = kn * (xn.array() + overlap).max(0);
    double w = 0, side = 0;
    int anchor = -1;
    for (int pass = 0; pass < 2; ++pass)
      for (int i = 0; i < N; ++i) {
        const double trial = kt * (xt[i] - w), limit = mu * fn[i];
        if (std::abs(trial) >= limit) {
          side = limit == 0 ? 0 : trial > 0 ? 1 : -1;
          w = xt[i] - side * limit / kt, anchor = i;
        }
        if (!pass) continue;
        ft[i] = kt * (xt[i] - w);
        double* out = &df(i, 0);
        const double *now = &rows(i, 0), *then = &rows(std::max(anchor, 0), 0);
        const double closed = fn[i] > 0 ? kn : 0, slipped = anchor >= 0;
        for (int k = 0; k < n; ++k)
          out[k] = closed * now[k], out[n + k] = side * mu * kn * then[k],
          out[2 * n + k] = kt * (now[k] - slipped * then[k]);
      }
    F.head(n).noalias() = forward * fn, F.tail(n).noalias() = forward * ft;
    J.topLeftCorner(n, n).noalias() = forward * df.leftCols(n);
    J.bottomRows(n).noalias() = forward * df.rightCols(2 * n);
  }
};

}  // namespace yardstick
