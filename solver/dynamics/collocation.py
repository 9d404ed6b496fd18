"""The coefficients of Gauss–Legendre collocation for r″ = a(t, r), of order 16.

Within a step of length h the acceleration is taken as the polynomial through its values aⱼ at
eight nodes. At a fraction τ of the step (Hairer, Lubich and Wanner 2006, section II.1):

    v(τ) = v₀ + h Σ Vⱼ(τ) aⱼ
    r(τ) = r₀ + τ h v₀ + h² Σ Rⱼ(τ) aⱼ

where Vⱼ and Rⱼ are the first and second integrals of the Lagrange polynomial of node j.
"""

import numpy as np
from numpy.polynomial import legendre

NODES = 8

_x, _weights = legendre.leggauss(NODES)  # x = 2τ − 1

# Column j holds the Legendre series of node j's Lagrange polynomial.
_lagrange = (np.arange(NODES) + 0.5)[:, None] * legendre.legvander(_x, NODES - 1).T * _weights
_once = legendre.legint(_lagrange, m=1, lbnd=-1, scl=0.5)
_twice = legendre.legint(_lagrange, m=2, lbnd=-1, scl=0.5)

FRACTION = (_x + 1) / 2

# Vⱼ and Rⱼ at node i, as [i, j], and at the end of the step.
NODE_VELOCITY = np.ascontiguousarray(legendre.legval(_x, _once).T)
NODE_POSITION = np.ascontiguousarray(legendre.legval(_x, _twice).T)
END_VELOCITY = _weights / 2
END_POSITION = END_VELOCITY * (1 - FRACTION)

# Vⱼ and Rⱼ anywhere, as [j, power of x].
DENSE_VELOCITY = np.array([legendre.leg2poly(series) for series in _once.T])
DENSE_POSITION = np.array([legendre.leg2poly(series) for series in _twice.T])

# The weights that give the acceleration's last Legendre coefficient: what the step barely resolves.
LAST_TERM = _lagrange[-1].copy()
