"""Independent reference for the element laws.

No state machine here, on purpose: each hysteretic law is a clamp (play operator)
between two bounds, the period is cut where the bounds stop being monotone, and the
pieces are integrated by Gauss quadrature. Coefficients are [a0, a1, b1, a2, b2, ...]
of a0 + sum a_n cos(n tau) + b_n sin(n tau).
"""
import numpy as np
from scipy.optimize import brentq

TAU = 2 * np.pi


def basis(harmonics, t):
    t = np.atleast_1d(t)
    out = np.ones((t.size, 2 * harmonics + 1))
    angle = np.outer(t, np.arange(1, harmonics + 1))
    out[:, 1::2], out[:, 2::2] = np.cos(angle), np.sin(angle)
    return out


def order(c):
    return (len(c) - 1) // 2


def at(c, t):
    v = basis(order(c), t) @ c
    return v if np.ndim(t) else v[0]


def rate(c):
    n = np.arange(1, order(c) + 1)
    d = np.zeros_like(c)
    d[1::2], d[2::2] = n * c[2::2], -n * c[1::2]
    return d


def shifted(c, offset):
    c = np.array(c, float)
    c[0] += offset
    return c


def crossings(c):
    """Candidates for zeros; a spurious one only cuts a piece in two."""
    z = (c[1::2] - 1j * c[2::2]) / 2
    keep = np.nonzero(abs(z) > 1e-14 * max(abs(c).max(), 1e-300))[0]
    if not keep.size:
        return []
    z = z[: keep[-1] + 1]
    r = np.roots(np.concatenate([z[::-1], [c[0]], z.conj()]))
    t = np.angle(r[abs(abs(r) - 1) < 1e-3])
    d = rate(c)
    for _ in range(3):
        slope = at(d, t)
        step = at(c, t) / np.where(slope == 0, 1, slope)
        t = t - np.where(abs(step) < 1e-3, step, 0)
    return list(t % TAU)


def pieces(cuts):
    cuts = sorted({0.0, TAU, *cuts})
    return list(zip(cuts, cuts[1:]))


NODES, WEIGHTS = np.polynomial.legendre.leggauss(32)


def project(harmonics, parts, width=1):
    """Fourier coefficients of a function given as (start, end, callable) parts."""
    total = np.zeros(2 * harmonics + 1)
    for a, b, f in parts:
        edges = np.linspace(a, b, 2 + int((b - a) * harmonics * (width + 1) / 20))
        for lo, hi in zip(edges, edges[1:]):
            t = (lo + hi) / 2 + (hi - lo) / 2 * NODES
            total += basis(harmonics, t).T @ (f(t) * WEIGHTS) * (hi - lo) / 2
    total[1:] *= 2
    return total / TAU


def play(spans, lo, hi, start=0.0):
    """Periodic motion of a slider held between two piecewise monotone bounds."""
    w = start
    for _ in range(2):
        parts = []
        for a, b in spans:
            w = min(max(w, lo(a)), hi(a))
            bound = lo if lo(b) > w else hi if hi(b) < w else None
            hit = b
            if bound:
                hit = a if bound(a) == w else brentq(lambda t: bound(t) - w, a, b, xtol=1e-16, rtol=1e-15)
            parts.append((a, hit, lambda t, w=w: w + 0 * t))
            if bound:
                parts.append((hit, b, bound))
                w = bound(b)
    return parts


def cubic(x, stiffness=0.5):
    return project(order(x), [(0, TAU, lambda t: stiffness * at(x, t) ** 3)], 3)


def snap_law(x):
    return np.where(x < 1, 1 - (x - 1) ** 2, np.where(x < 3, 2 - x, (x - 3) ** 2 - 1))


def piecewise(x):
    spans = pieces(crossings(shifted(x, -1)) + crossings(shifted(x, -3)))
    return project(order(x), [(a, b, lambda t: snap_law(at(x, t))) for a, b in spans], 2)


def unilateral(x, stiffness, gap):
    y = shifted(x, -gap)
    return project(order(x), [(a, b, lambda t: stiffness * np.maximum(at(y, t), 0)) for a, b in pieces(crossings(y))])


def friction(x, kt, limit):
    w = play(pieces(crossings(rate(x))), lambda t: at(x, t) - limit / kt, lambda t: at(x, t) + limit / kt)
    return kt * (x - project(order(x), w))


def sma_lower(x, k, f0, fr, a):
    return np.clip(x - (f0 + fr) / k, 0, a) - np.clip(-x - (f0 - fr) / k, 0, a)


def sma(x, k, f0, fr, a):
    levels = [s * (f / k + e) for s in (1, -1) for f in (f0 + fr, f0 - fr) for e in (0, a)]
    cuts = crossings(rate(x)) + [t for level in levels for t in crossings(shifted(x, -level))]
    w = play(pieces(cuts), lambda t: sma_lower(at(x, t), k, f0, fr, a), lambda t: -sma_lower(-at(x, t), k, f0, fr, a))
    return k * (x - project(order(x), w))


def contact(x, kn, kt, mu, overlap):
    xn, xt = np.split(np.asarray(x), 2)
    depth, c = shifted(xn, overlap), mu * kn / kt
    cuts = crossings(depth) + crossings(rate(xt)) + crossings(rate(xt - c * xn)) + crossings(rate(xt + c * xn))
    room = lambda t: c * np.maximum(at(depth, t), 0)
    w = play(pieces(cuts), lambda t: at(xt, t) - room(t), lambda t: at(xt, t) + room(t))
    return np.concatenate([unilateral(xn, kn, -overlap), kt * (xt - project(order(xt), w))])


LAWS = {f.__name__: f for f in (cubic, piecewise, unilateral, friction, sma, contact)}


def sampled(law, x, samples, **p):
    """The same forces by brute-force sampling: the cross-check of everything above."""
    xs = np.split(np.asarray(x), 2 if law == "contact" else 1)
    harmonics = order(xs[0])

    def signal(c):
        spectrum = np.zeros(samples // 2 + 1, complex)
        spectrum[0], spectrum[1 : harmonics + 1] = c[0], (c[1::2] - 1j * c[2::2]) / 2
        return np.fft.irfft(spectrum) * samples

    def slider(lo, hi):
        w, out = 0.0, np.empty(samples)
        for _ in range(2):
            for i, (a, b) in enumerate(zip(lo.tolist(), hi.tolist())):
                w = a if w < a else b if w > b else w
                out[i] = w
        return out

    def coefficients(f):
        z = np.fft.rfft(f)[: harmonics + 1] / samples
        out = np.empty(2 * harmonics + 1)
        out[0], out[1::2], out[2::2] = z[0].real, 2 * z[1:].real, -2 * z[1:].imag
        return out

    u = signal(xs[-1])
    if law == "contact":
        fn = p["kn"] * np.maximum(signal(xs[0]) + p["overlap"], 0)
        room = p["mu"] * fn / p["kt"]
        return np.concatenate([coefficients(fn), coefficients(p["kt"] * (u - slider(u - room, u + room)))])
    return coefficients({
        "cubic": lambda: p["stiffness"] * u**3,
        "piecewise": lambda: snap_law(u),
        "unilateral": lambda: p["stiffness"] * np.maximum(u - p["gap"], 0),
        "friction": lambda: p["kt"] * (u - slider(u - p["limit"] / p["kt"], u + p["limit"] / p["kt"])),
        "sma": lambda: p["k"] * (u - slider(sma_lower(u, **p), -sma_lower(-u, **p))),
    }[law]())


def extremes(c):
    values = at(c, np.array(crossings(rate(c)) or [0.0]))
    return values.min(), values.max()


def amplitude(c):
    """As in the tables: the root of the sum of squares over the harmonics from 1."""
    return np.linalg.norm(c[1:])
