"""Osculating elements on the J2000 ecliptic, to and from heliocentric states on ICRF axes."""

import erfa
import numpy as np
from numpy.typing import NDArray

from archive.base.units import GM_SUN, OBLIQUITY_RAD

ECLIPTIC_FROM_ICRF = erfa.rx(OBLIQUITY_RAD, np.eye(3))


def states_from_elements(
    elements: NDArray[np.floating], plane: NDArray[np.floating] = ECLIPTIC_FROM_ICRF
) -> NDArray[np.floating]:
    """States (n, 6) in au and au/day from elliptic elements (n, 6).

    The elements are a (au), e, and in degrees i, the node, the argument of perihelion and the
    mean anomaly. `plane` turns the axes of the states into those of the elements.
    """
    a, e = elements[:, 0], elements[:, 1]
    inclination, node, perihelion, mean = np.radians(elements[:, 2:]).T
    anomaly = _solve_kepler(mean % (2 * np.pi), e)

    cos, sin, minor = np.cos(anomaly), np.sin(anomaly), np.sqrt(1 - e**2)
    position = a[:, None] * np.column_stack([cos - e, minor * sin])
    speed = np.sqrt(GM_SUN / a) / (1 - e * cos)
    velocity = speed[:, None] * np.column_stack([-sin, minor * cos])

    # The first two rows point to the perihelion and 90° ahead of it.
    axes = erfa.rz(perihelion, erfa.rx(inclination, erfa.rz(node, plane)))[:, :2]
    return (np.stack([position, velocity], axis=1) @ axes).reshape(-1, 6)


def elements_from_states(states: NDArray[np.floating], gm: float = GM_SUN) -> NDArray[np.floating]:
    """The inverse, on the ecliptic and for a Sun of this GM. Only an ellipse has all six."""
    r, v = states[:, :3] @ ECLIPTIC_FROM_ICRF.T, states[:, 3:] @ ECLIPTIC_FROM_ICRF.T
    distance, pole = erfa.pm(r), erfa.pn(np.cross(r, v))[1]
    a = 1 / (2 / distance - erfa.pdp(v, v) / gm)
    e_cos, e_sin = 1 - distance / a, erfa.pdp(r, v) / np.sqrt(gm * a)
    e, anomaly = np.hypot(e_cos, e_sin), np.arctan2(e_sin, e_cos)
    true_anomaly = np.arctan2(np.sqrt(1 - e**2) * np.sin(anomaly), np.cos(anomaly) - e)

    inclination = np.arctan2(np.hypot(pole[:, 0], pole[:, 1]), pole[:, 2])
    node = np.arctan2(pole[:, 0], -pole[:, 1])
    from_node, _ = erfa.c2s(erfa.rxp(erfa.rx(inclination, erfa.rz(node, np.eye(3))), r))
    angles = [inclination, node, from_node - true_anomaly, anomaly - e_sin]
    return np.column_stack([a, e, *np.degrees(angles) % 360])


def _solve_kepler(mean: NDArray[np.floating], e: NDArray[np.floating]) -> NDArray[np.floating]:
    """Newton's method from π, which converges for every ellipse (Charles and Tatum 1998)."""
    anomaly = np.full_like(mean, np.pi)
    for _ in range(40):
        anomaly -= (anomaly - e * np.sin(anomaly) - mean) / (1 - e * np.cos(anomaly))
    return anomaly


def elements_from_cometary(cometary: NDArray[np.floating]) -> NDArray[np.floating]:
    """From (n, 6): q (au), e, the three angles as above, and the days since perihelion."""
    q, e, *angles, days = cometary.T
    a = q / (1 - e)
    return np.column_stack([a, e, *angles, np.degrees(np.sqrt(GM_SUN / a**3) * days)])


def elements_from_equinoctial(equinoctial: NDArray[np.floating]) -> NDArray[np.floating]:
    """From (n, 6): a, e sin ϖ, e cos ϖ, tan(i/2) sin Ω, tan(i/2) cos Ω, and the mean longitude."""
    a, h, k, p, q, longitude = equinoctial.T
    half_i, node, perihelion = np.degrees(
        [np.arctan(np.hypot(p, q)), np.arctan2(p, q), np.arctan2(h, k)]
    )
    angles = [2 * half_i, node, perihelion - node, longitude - perihelion]
    return np.column_stack([a, np.hypot(h, k), *angles])
