"""The tables that come from time integration, and so are free of truncation.

Each function takes a table's rows and yields, for each row, the columns that it recomputes.
"""
import numpy as np
from scipy.integrate import solve_ivp
from scipy.optimize import brentq

import balance
import laws
from balance import K
from solvers import Curve, newton


def integrate(slope, start, end, state, **options):
    return solve_ivp(slope, (start, end), state, "DOP853", rtol=1e-12, atol=1e-13, **options)


def two_masses(row, t, state, element_force):
    x, v = state[:2], state[2:4]
    return np.append(v, [-element_force, row["force"] * np.cos(row["omega"] * t)] - K @ x - row["damping"] * v)


def first_state(row, x):
    """Both masses at t = 0, from the harmonics x of mass 1."""
    s = 1j * row["omega"] * np.arange(laws.order(x) + 1)
    first = balance.to_complex(x)
    second = (first + row["force"] * np.eye(s.size)[1]) / (2 + s**2 + row["damping"] * s)
    return np.real([first.sum(), second.sum(), s @ first, s @ second])


def largest_multiplier(period_map, guess):
    state, h = newton(lambda state: period_map(state) - state, guess, 1e-8), 1e-5
    columns = [(period_map(state + h * e) - period_map(state - h * e)) / (2 * h) for e in np.eye(state.size)]
    return abs(np.linalg.eigvals(columns)).max()


def piecewise_solutions(rows):
    row = rows[0]
    slope = lambda t, state: two_masses(row, t, state, float(laws.snap_law(state[0])))
    period_map = lambda state: integrate(slope, 0, laws.TAU / row["omega"], state).y[:, -1]
    for x in balance.piecewise_motions(row):
        yield {"amplitude": laws.amplitude(x), "multiplier": largest_multiplier(period_map, first_state(row, x))}


def friction_stability(rows):
    """The fifth state is the slider. Between two reversals of mass 1 the force is a clamp of the spring's."""
    for row in rows:
        period, reach = laws.TAU / row["omega"], row["limit"] / row["kt"]

        def period_map(start):
            t, state, slider = 0, start[:4], np.clip(start[4], start[0] - reach, start[0] + reach)
            reversal = lambda t, state: state[2]
            reversal.terminal, reversal.direction = True, -np.sign(state[2])
            while t < period:
                slope = lambda t, state: two_masses(row, t, state, row["kt"] * np.clip(state[0] - slider, -reach, reach))
                piece = integrate(slope, t, period, state, events=reversal)
                t, state, reversal.direction = piece.t[-1], piece.y[:, -1], -reversal.direction
                slider = np.clip(slider, state[0] - reach, state[0] + reach)
            return np.append(state, slider)

        state = np.append(first_state(row, balance.friction_motion(row)), 0)
        for _ in range(10):  # The slider finds its place.
            state = period_map(state)
        yield {"multiplier": largest_multiplier(period_map, state)}


def cubic_mode(rows):
    """Both masses start at rest and pass zero a quarter period later. y is asinh of the start, and ten times omega."""
    stiffness = rows[0]["stiffness"]
    slope = lambda t, state: np.append(state[2:], -K @ state[:2] - [stiffness * state[0] ** 3, 0])

    def residual(y):
        x = np.sinh(y[:2])
        return integrate(slope, 0, laws.TAU / 4 / (y[2] / 10), [*x, 0, 0]).y[:2, -1] / np.linalg.norm(x)

    def energy(y):
        x = np.sinh(y[:2])
        return x @ K @ x / 2 + stiffness * x[0] ** 4 / 4

    def has_turned_twice(points):
        return np.count_nonzero(np.diff(np.sign(np.diff([energy(y) for y in points])))) == 2

    curve = Curve(residual, np.array([0.01, 0.01, 10]), np.array([1, 1, 0]) / np.sqrt(2), 0.1, has_turned_twice, 1e-10)
    turns = curve.turns(energy, 1e-2)  # The second is a branch point, where the corrector is singular.
    for row in rows:
        y = next(turns if row["kind"] == "turn" else curve.zeros(lambda y: energy(y) - row["energy"]))
        yield {"energy": energy(y), "omega": y[2] / 10}


def rectifier(rows):
    """The voltage is integrated together with its moments."""
    for row in rows:
        period = laws.TAU / row["omega"]

        def slope(t, state):
            v, phase = state[0], row["omega"] * t
            current = max(row["source"] * np.cos(phase) - v - row["drop"], 0) / row["series"] - v / row["load"]
            return [current / row["capacitance"], *(v / period * np.array([1, 2 * np.cos(phase), 2 * np.sin(phase)]))]

        after_period = lambda v: integrate(slope, 0, period, [v, 0, 0, 0], max_step=period / 100).y[:, -1]
        _, mean, cosine, sine = after_period(brentq(lambda v: after_period(v)[0] - v, 0, row["source"]))
        yield {"mean": mean, "first_harmonic": np.hypot(cosine, sine)}
