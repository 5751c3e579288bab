"""Writes partials.txt, the reference derivatives of package special.

    python3 partials.py > partials.txt

Each line has a function, its arguments, its first partials, and its second
partials on and above the diagonal. They are central differences of mpmath's
functions in 80 digits.
"""

from itertools import product

from mpmath import mp, mpf

mp.dps = 80
H = mpf(10) ** -20


def lower_gamma(a, x):
    # Subtracting 1 changes no derivative, and keeps the digits of the upper tail.
    return lambda b, y: mp.gammainc(b, 0, y, True) if x < a else -mp.gammainc(b, y, mp.inf, True)


def beta(a, b, x):
    if x < a / (a + b):
        return lambda p, q, y: mp.betainc(p, q, 0, y, True)
    return lambda p, q, y: -mp.betainc(q, p, 0, 1 - y, True)


def line(name, f, args):
    def at(*moves):
        x = [mpf(v) for v in args]
        for i, sign in moves:
            x[i] += sign * H
        return f(*x)

    n = range(len(args))
    first = [(at((i, 1)) - at((i, -1))) / (2 * H) for i in n]
    second = [sum(s * t * at((i, s), (j, t)) for s in (1, -1) for t in (1, -1)) / (4 * H * H) for i in n for j in n if i <= j]
    print(name, *(repr(float(v)) for v in args), *(mp.nstr(v, 13) for v in first + second))


for a, ratio in product([0.01, 1, 2, 7.5, 100, 5000], [0.6, 1, 1.5]):
    line("GammaIncReg", lower_gamma(a, a * ratio), (a, a * ratio))
for args in [(1, 3), (1, 1e-6), (3, 200), (0.5, 30), (1 + 1e-9, 3)]:
    line("GammaIncReg", lower_gamma(*args), args)
for (a, b), x in product([(1, 1), (1, 2), (0.5, 0.5), (0.02, 3), (5, 1), (40, 25), (500, 0.5)], [1e-4, 0.5, 0.99]):
    line("RegIncBeta", beta(a, b, x), (a, b, x))
for (a, b, c), z in product([(1, 1, 2), (0, 1, 2), (-2, 3, 1), (0.5, 1.5, 1.5), (2, 2, -1.5), (6, 9.25, 4.5)], [-30, -1, 0.3, 0.9]):
    line("Hypergeo", mp.hyp2f1, (a, b, c, z))
