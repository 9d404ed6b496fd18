"""Is Hipparcos's ε_x on DE440 a turn of the catalogue, or an annual term?

With free orbits the two are one unknown: turning the sky and every orbit together looks like
tilting the observer's orbit the other way. Priors that hold the orbits' planes to JPL's tell them
apart. The packaged orbits have no covariances, so the priors' widths are assumed, and varied.
"""

import numpy as np

import frametie
from archive.base.units import MAS_PER_RAD
from benchmarks.common import real_files, scratch
from solver.dynamics.brouwer_clemence import NAMES, state_partials
from solver.parameters.earth import ORIENTATION, TURN_FROM_ORIENTATION

PLANES_MAS = (2, 5, 10, 20)
LOOSE_MAS = 1000  # for the elements within a plane
STATE = ("x_au", "y_au", "z_au", "vx_au_d", "vy_au_d", "vz_au_d")


def hipparcos_alone():
    spec = frametie.Spec("modern/all")
    spec["dataset"] = {"consortia": ["NDAC", "FAST"]}
    spec["frames"] = []
    spec["frame.spin"] = False
    return spec


def priors(orbits, epoch_jd, planes_mas):
    states = np.column_stack([orbits[name].value for name in STATE])
    widths = np.array([planes_mas if name in ("dp", "dq") else LOOSE_MAS for name in NAMES])
    roots = state_partials(states) * widths / MAS_PER_RAD
    return {
        str(body): {"epoch_jd": epoch_jd, "state": state.tolist(), "covariance": (r @ r.T).tolist()}
        for body, state, r in zip(orbits["body"], states, roots, strict=True)
    }


def about_x(run, turn, tilt):
    """A combination of the sky's turn and the Earth's tilt, with formal and jackknife errors."""
    shares = {"eps_x": turn} | {
        each.name: -tilt * share
        for each, share in zip(ORIENTATION, TURN_FROM_ORIENTATION[0], strict=True)
    }
    weights = np.array([shares.get(name, 0.0) for name in run.parameters])
    value = weights @ [each.value for each in run.parameters.values()]
    used = np.ix_(weights != 0, weights != 0)
    formal, jackknife = (
        np.sqrt(weights[weights != 0] @ covariance[used] @ weights[weights != 0])
        for covariance in (run.covariance, run.jackknife_covariance)
    )
    return f"{value:5.1f} ± {formal:.1f} ({jackknife:.1f})"


def main(archive):
    spec = hipparcos_alone()
    print("In mas, with formal (and jackknife) errors")
    print(f"free orbits: sum {about_x(archive.solve(spec, progress=False), 1, 1)}")
    spec["orbits.fit"] = False
    held = archive.solve(spec, progress=False)
    orbits, spec["orbits.fit"], spec["earth"] = archive.orbits(held), True, {}
    for planes_mas in PLANES_MAS:
        spec["orbits.priors"] = {"known": priors(orbits, held.tie.epoch_jd, planes_mas)}
        run = archive.solve(spec, progress=False)
        fitted = [each.name for each in ORIENTATION if each.name in run.parameters]
        print(
            f"planes to {planes_mas:2} mas: turn {about_x(run, 1, 0)}, annual term "
            f"{about_x(run, 0, 1)}, sum {about_x(run, 1, 1)}; fitted {', '.join(fitted)}"
        )


if __name__ == "__main__":
    with scratch(), frametie.Archive() as archive:
        archive.ingest(real_files()[0])
        main(archive)
