"""The tables that come from harmonic balance on the forces of laws.py, condensed to the element's inputs.

Each function takes a table's rows and yields, for each row, the columns that it recomputes.
"""
import functools
import pathlib
import subprocess
import sys
import tempfile

import numpy as np
import scipy.sparse as sp
from scipy.optimize import minimize_scalar
from scipy.sparse.linalg import splu

import laws
from solvers import Curve, march, newton

K = np.array([[2.0, -1], [-1, 2]])  # of the two masses; M = I, the element is on mass 1 and the force on mass 2


def to_complex(c):
    return np.append(c[0], c[1::2] - 1j * c[2::2])


def to_real(z):
    return np.append(z[0].real, np.column_stack([z[1:].real, -z[1:].imag]))


def two_masses(x, f, inertia, force=0.0):
    """The balance of mass 1, whose motion is x under the element's force f. Harmonic n has the matrix K + inertia[n] I."""
    diagonal = 2 + inertia
    load = np.zeros_like(diagonal)
    load[1] = force
    return to_real(diagonal * to_complex(x) - (to_complex(x) + load) / diagonal) + f


def forced(law, row, x, omega):
    s = 1j * omega * np.arange(laws.order(x) + 1)
    return two_masses(x, law(x), s**2 + row["damping"] * s, row["force"])


def at_rest(row):
    return np.zeros(2 * int(row["harmonics"]) + 1)


def friction_balance(row):
    return functools.partial(forced, lambda x: laws.friction(x, row["kt"], row["limit"]), row)


def friction_motion(row):
    """At the row's frequency, with the force raised from zero."""
    residual = lambda x, force: friction_balance({**row, "force": force})(x, row["omega"])
    return march(residual, at_rest({"harmonics": 7, **row}), 0, row["force"], row["force"] / 4)


def friction_response(rows):
    for row in rows:
        yield {"amplitude": laws.amplitude(friction_motion(row))}


def friction_resonance(rows):
    for row in rows:
        start = friction_motion(row)

        def peak(**changes):
            """The maximum within 0.003 of the tabulated frequency."""
            balance, x = friction_balance({**row, **changes}), start

            def depth(offset):
                nonlocal x
                x = newton(lambda x: balance(x, row["omega"] + offset), x, 1e-13)
                return -laws.amplitude(x)

            best = minimize_scalar(depth, bounds=(-0.003, 0.003), method="bounded", options={"xatol": 1e-8})
            return row["omega"] + best.x, -best.fun

        found = dict(zip(("omega", "amplitude"), peak()))
        for name in ("force", "kt"):
            h = 0.002 * row[name]
            values = [peak(**{name: row[name] + i * h})[1] if i else found["amplitude"] for i in range(-2, 3)]
            found["d_" + name] = np.dot([1, -8, 0, 8, -1], values) / (12 * h)
            found["d2_" + name] = np.dot([-1, 16, -30, 16, -1], values) / (12 * h * h)
        yield found


OMEGA_SCALE = 10  # of the frequency in the arc length


@functools.cache
def piecewise_curve(harmonics, damping, force):
    """From omega = 1 to 1.5."""
    row = {"harmonics": harmonics, "damping": damping, "force": force}
    start = march(lambda x, f: forced(laws.piecewise, {**row, "force": f}, x, 1), at_rest(row), 0, force, force / 4)
    residual = lambda y: forced(laws.piecewise, row, y[:-1], y[-1] / OMEGA_SCALE)
    done = lambda points: points[-1][-1] > 1.5 * OMEGA_SCALE
    return Curve(residual, np.append(start, OMEGA_SCALE), np.eye(start.size + 1)[-1], 0.15, done)


def piecewise_motions(row):
    curve = piecewise_curve(row["harmonics"], row["damping"], row["force"])
    return [y[:-1] for y in curve.zeros(lambda y: y[-1] / OMEGA_SCALE - row["omega"])]


def piecewise_folds(rows):
    for y in piecewise_curve(rows[0]["harmonics"], rows[0]["damping"], rows[0]["force"]).turns(lambda y: y[-1]):
        yield {"omega": y[-1] / OMEGA_SCALE, "amplitude": laws.amplitude(y[:-1])}


def sma_mode(rows):
    """The unknowns are those of the motion, with omega and zeta in the places of the first harmonic, which is given."""
    for row in rows:

        def residual(y, first_harmonic):
            x, omega, zeta, n = np.r_[y[0], first_harmonic, 0, y[3:]], y[1], y[2], np.arange(laws.order(y) + 1)
            if row["concept"] == "complex":
                inertia = (n * omega * (-zeta + 1j * np.sqrt(1 - zeta**2))) ** 2
            else:
                inertia = -((n * omega) ** 2) - 2j * zeta * n * omega**2
            return two_masses(x, laws.sma(x, *(row[name] for name in ("k", "f0", "fr", "a"))), inertia)

        linear = at_rest(row)
        linear[1] = np.sqrt(np.linalg.eigvalsh(K + np.diag([row["k"], 0]))[0])
        y = march(residual, linear, 0.1, row["first_harmonic"], 0.3)
        yield {"omega": y[1], "zeta": y[2]}


def beam_matrices():
    """K and M from CalculiX, and the unit loads along x and z at the contact and along z at the tip."""
    with tempfile.TemporaryDirectory() as name:
        folder = pathlib.Path(name)
        (folder / "beam.inp").write_bytes(subprocess.check_output([sys.executable, pathlib.Path(__file__).parents[1] / "beam_deck.py"]))
        subprocess.run(["ccx", "beam"], cwd=folder, check=True, stdout=subprocess.DEVNULL)
        labels = (folder / "beam.dof").read_text().split()

        def matrix(ending):
            i, j, values = np.loadtxt(folder / f"beam.{ending}").T
            upper = sp.coo_matrix((values, (i.astype(int) - 1, j.astype(int) - 1))).tocsc()
            return upper + sp.triu(upper, 1).T

        loads = np.array([[label == wanted for wanted in ("3382.1", "3382.3", "3383.3")] for label in labels], complex)
        return matrix("sti"), matrix("mas"), loads


def beam_response(rows):
    """A frequency can have several solutions. The tabulated amplitude picks one: the motion is raised to about that size
    with the force left free, and only then is the force set to its value. Lengths are in micrometres."""
    stiffness, mass, loads = beam_matrices()

    @functools.cache
    def receptance(omega):
        matrix = ((1 + 3e-6j * omega) * stiffness - omega**2 * mass).tocsc()
        return 1e6 * loads.T @ splu(matrix, permc_spec="NATURAL", diag_pivot_thresh=0.01).solve(loads)

    for row in rows:
        size, angle = at_rest(row).size, np.radians(row["angle"])
        turn = np.array([[np.cos(angle), np.sin(angle), 0], [-np.sin(angle), np.cos(angle), 0], [0, 0, 1]])
        blocks = np.array([turn @ receptance(n * row["omega"]) @ turn.T for n in range(size // 2 + 1)])
        law = dict(kn=row["kn"] / 1e6, kt=row["kt"] / 1e6, mu=row["mu"], overlap=1e6 * row["preload"] / row["kn"])

        def balance(x, force):
            applied = np.zeros((3, size // 2 + 1), complex)
            applied[:2] = [-to_complex(f) for f in np.split(laws.contact(x, **law), 2)]
            applied[0, 0] += row["preload"]
            applied[2, 1] = force
            motion = np.einsum("nij,jn->in", blocks, applied)
            return x - np.append(to_real(motion[0]), to_real(motion[1]))

        # y is the motion and the complex force. The tangential motion's first harmonic is a cosine.
        def with_condition(y, condition):
            return np.append(balance(y[:-2], y[-2] + 1j * y[-1]), [y[size + 2], condition])

        target = 1e6 * row["amplitude"]
        y = march(lambda y, a: with_condition(y, y[size + 1] - a), np.zeros(2 * size + 2), 0, target, target / 2, 1e-4)
        at_force = lambda y: with_condition(y, np.hypot(*y[-2:]) - row["force"])
        y = newton(at_force, y, 1e-9)
        shift = 1e6 * row["normal_mean"] - y[0]
        if abs(shift) > 1e-3 * target:  # A wedged contact has the same vibration about another static deflection.
            static = blocks[0, :2, :2].real
            deflection = np.linalg.solve(np.eye(2) + static @ np.diag([law["kn"], 0]), static[:, 1])
            y[[0, size]] += shift * deflection / deflection[0]
            y = newton(at_force, y, 1e-9)
        normal, tangential = np.split(y[:-2], 2)
        lifts_off = laws.extremes(normal)[0] + law["overlap"] < 0
        yield {"amplitude": laws.amplitude(tangential) / 1e6, "normal_mean": normal[0] / 1e6, "lifts_off": float(lifts_off)}
