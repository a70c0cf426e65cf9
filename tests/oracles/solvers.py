"""Newton's method and pseudo-arclength continuation, on finite differences."""
import numpy as np
from scipy.optimize import brentq, minimize_scalar


def newton(residual, x, tolerance=1e-12, steps=40):
    x = np.array(x, float)
    r = residual(x)
    jacobian = None
    for _ in range(steps):
        if np.linalg.norm(r) < tolerance:
            return x
        if jacobian is None:
            h = 1e-7 * (abs(x).max() or abs(r).max())
            jacobian = np.column_stack([(residual(x + h * e) - r) / h for e in np.eye(x.size)])
        dx = np.linalg.solve(jacobian, -r)
        for cut in (1, 0.5, 0.25, 0.1, 0.03):
            trial = residual(x + cut * dx)
            if np.linalg.norm(trial) < np.linalg.norm(r):
                break
        if np.linalg.norm(trial) > 0.05 * np.linalg.norm(r):
            jacobian = None
        x, r = x + cut * dx, trial
    raise RuntimeError(f"no convergence: {np.linalg.norm(r):.1e}")


def march(residual, x, start, end, step, tolerance=1e-12):
    """Carries the root x of residual(x, start) to the parameter `end`, halving the steps that fail."""
    least = step / 1000
    while start != end:
        there = end if abs(end - start) <= step else start + np.copysign(step, end - start)
        try:
            x, start, step = newton(lambda x: residual(x, there), x, tolerance), there, 1.5 * step
        except RuntimeError:
            step /= 2
            if step < least:
                raise
    return x


class Curve:
    """The curve residual(y) = 0, which has one unknown more than equations, from y along `direction` until done(points)."""

    def __init__(self, residual, y, direction, step, done, tolerance=1e-12):
        self.residual, self.tolerance = residual, tolerance
        self.points, length = [self.correct(y, direction)], step
        while not done(self.points):
            if length < 1e-6 * step:
                raise RuntimeError("the curve is lost")
            try:
                chord = self.correct(self.points[-1] + length * direction, direction) - self.points[-1]
            except RuntimeError:
                chord = -direction
            if chord @ direction < 0.95 * np.linalg.norm(chord):
                length /= 2
                continue
            self.points.append(self.points[-1] + chord)
            direction, length = chord / np.linalg.norm(chord), min(1.5 * length, step)

    def correct(self, guess, normal):
        return newton(lambda y: np.append(self.residual(y), normal @ (y - guess)), guess, self.tolerance)

    def between(self, a, b, share):
        return self.correct(a + share * (b - a), (b - a) / np.linalg.norm(b - a))

    def zeros(self, f):
        """The points where f changes sign, in order."""
        for a, b in zip(self.points, self.points[1:]):
            if f(a) * f(b) < 0:
                yield self.between(a, b, brentq(lambda s: f(self.between(a, b, s)), 0, 1))

    def turns(self, f, precision=1e-6):
        """The points where f has an extremum, in order."""
        for a, middle, b in zip(self.points, self.points[1:], self.points[2:]):
            sign = np.sign(f(b) - f(middle))
            if sign * (f(middle) - f(a)) < 0:
                best = minimize_scalar(
                    lambda s: sign * f(self.between(a, b, s)), bounds=(0, 1), method="bounded", options={"xatol": precision}
                )
                yield self.between(a, b, best.x)
