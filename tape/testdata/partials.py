"""Writes partials.txt, the reference derivatives of package tape's functions.

    python3 partials.py > partials.txt

Each line has a function, its operands, and its first and second partials. They
are central differences taken with mpmath in thousands of bits, so they owe
nothing to the formulas under test. An argument asks for that many random
points per function.
"""

import random
import sys

from mpmath import mp

EPS = 2.0**-53


def both(*xs):
    return [s * x for x in xs for s in (1, -1)]


def erfcinv(q):
    if q > 1e-10:
        return mp.erfinv(1 - q)
    return mp.findroot(lambda y: mp.log(mp.erfc(y) / q), mp.sqrt(-mp.log(q)))


UNIT = both(1e-300, 1e-9, 0.5, 1 - 1e-9, 1 - EPS)
WIDE = [1e-300, 1e-160, 1e-100, 1 - EPS, 1 + 2 * EPS, 1e100, 1e155, 1e300]
EXP = both(1e-300, 1e-9, 0.7, 20, 40, 700)
BESSEL = [1e-30, 1e-9, 1e-3, 0.5]
PLANE = [(3, -4), (1, 1 + 2 * EPS), (-3, 3.0001), (1, 1e-200), (-1e-100, 1e-130), (1e-160, 1e-170), (1e200, -3e200),
         (1e-200, 3e-200), (1.5e308, 1.6e308), (3e-310, 4e-310), (5e-324, 1e-323), (1e100, 1e-100)]
GAMMA = [1e-100, 1e-9, 1, 1.46, 1.4616321449683622, 1.4616321449683625, 2, 9.99, 10, 170.5, -1e-9, -3 + 1e-9, -20.25]

# name: function, bits of precision, range of the random points, hard points
CASES = {
    "Exp": (mp.exp, 3000, (-5, 5), EXP),
    "Exp2": (lambda x: 2**x, 3000, (-5, 5), EXP + [1023.5]),
    "Expm1": (mp.expm1, 3000, (-5, 5), EXP),
    "Log": (mp.log, 500, (0, 9), WIDE),
    "Log2": (lambda x: mp.log(x, 2), 500, (0, 9), WIDE),
    "Log10": (mp.log10, 500, (0, 9), WIDE + [3e-309]),
    "Log1p": (mp.log1p, 3000, (-1, 9), WIDE + [EPS - 1]),
    "Sqrt": (mp.sqrt, 500, (0, 9), WIDE + [5e-324]),
    "Cbrt": (lambda x: mp.sign(x) * mp.cbrt(abs(x)), 500, (-9, 9), both(*WIDE) + [5e-324]),
    "Sin": (mp.sin, 4000, (-7, 7), both(1e-300, 1e-9, 1e5, 1e15)),
    "Cos": (mp.cos, 4000, (-7, 7), both(1e-300, 1e-9, 1e5, 1e15)),
    "Tan": (mp.tan, 4000, (-7, 7), both(1e-300, 1e-9, 1.57, 1e5)),
    "Asin": (mp.asin, 4000, (-1, 1), UNIT),
    "Acos": (mp.acos, 4000, (-1, 1), UNIT),
    "Atan": (mp.atan, 4000, (-5, 5), both(*WIDE)),
    "Sinh": (mp.sinh, 4000, (-5, 5), EXP),
    "Cosh": (mp.cosh, 4000, (-5, 5), EXP),
    "Tanh": (mp.tanh, 4000, (-3, 3), EXP + [354, 800]),
    "Asinh": (mp.asinh, 4000, (-5, 5), both(*WIDE)),
    "Acosh": (mp.acosh, 1000, (1, 9), WIDE[4:] + [1 + 1e-9]),
    "Atanh": (mp.atanh, 4000, (-1, 1), UNIT),
    "Erf": (mp.erf, 1600, (-6, 6), both(1e-30, 10.1, 26.3)),
    "Erfc": (mp.erfc, 1600, (-6, 6), both(1e-30, 10.1, 26.3)),
    "Erfinv": (mp.erfinv, 500, (-1, 1), UNIT[2:] + [0.85, 0.999]),
    "Erfcinv": (erfcinv, 500, (0, 2), [1e-308, 1e-150, 1e-17, 1e-16, 1e-9, 0.49, 1 + 1e-9, 2 - 1e-9, 2 - 2 * EPS]),
    "Gamma": (mp.gamma, 500, (0, 12), GAMMA),
    "Lgamma": (lambda x: mp.log(abs(mp.gamma(x))), 500, (0, 12), GAMMA + [1e15]),
    "J0": (lambda x: mp.besselj(0, x), 700, (-30, 30), both(*BESSEL)),
    "J1": (lambda x: mp.besselj(1, x), 700, (-30, 30), both(*BESSEL)),
    "Jn(2)": (lambda x: mp.besselj(2, x), 700, (-30, 30), both(*BESSEL)),
    "Jn(-3)": (lambda x: mp.besselj(-3, x), 700, (-30, 30), both(*BESSEL)),
    "Y0": (lambda x: mp.bessely(0, x), 400, (0, 30), BESSEL),
    "Y1": (lambda x: mp.bessely(1, x), 400, (0, 30), BESSEL),
    "Yn(2)": (lambda x: mp.bessely(2, x), 400, (0, 30), BESSEL),
    "Yn(-3)": (lambda x: mp.bessely(-3, x), 400, (0, 30), BESSEL),
    "Div": (lambda x, y: x / y, 5000, (-5, 5), PLANE[:8] + [(1e308, 1e300), (1e-300, 1e-200)]),
    "Hypot": (mp.hypot, 5000, (-5, 5), PLANE),
    "Atan2": (mp.atan2, 5000, (-5, 5), PLANE),
    "Pow": (mp.power, 3000, (0, 4), [(1e200, 2), (1e-200, 2), (1e150, 3), (1e-120, 3), (1e-300, 1e-3), (1e-200, 0.5),
                                     (1e100, -0.5), (1 + 2 * EPS, 7), (3, -4), (0.3, 1 + 2 * EPS), (2, 1e-300)]),
}


def partials(f, point):
    """Returns f', f'' for one operand, and fv, fw, fvv, fvw, fww for two."""
    x = [mp.mpf(c) for c in point]
    h = [abs(c) * mp.mpf(2) ** -130 for c in x]

    def at(*steps):
        return f(*(c + s * d for c, s, d in zip(x, steps, h)))

    def along(*axis):
        up, down, step = at(*axis), at(*(-s for s in axis)), h[axis.index(1)]
        return (up - down) / (2 * step), (up - 2 * at(0, 0) + down) / step**2

    if len(x) == 1:
        return along(1)
    (v, vv), (w, ww) = along(1, 0), along(0, 1)
    return v, w, vv, (at(1, 1) - at(1, -1) - at(-1, 1) + at(-1, -1)) / (4 * h[0] * h[1]), ww


random.seed(1)
for name, (f, mp.prec, span, hard) in CASES.items():
    points = [p if isinstance(p, tuple) else (p,) for p in hard]
    for _ in range(int(sys.argv[1]) if sys.argv[1:] else 8):
        points.append([round(random.uniform(*span), 6) for _ in points[0]])
    for point in points:
        print(name, *(repr(float(c)) for c in (*point, *partials(f, point))))
