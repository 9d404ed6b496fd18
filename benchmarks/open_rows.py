"""Two results of the source papers that we do not reproduce, and what would account for them."""

import numpy as np

import frametie
from archive.base.elements import ECLIPTIC_FROM_ICRF
from benchmarks.common import real_files, scratch
from solver.parameters.earth import ELEMENTS, TURN_FROM_ORIENTATION
from solver.parameters.rotation import EPSILON
from solver.results import osculating

ON_DE440 = {"dynamics.ephemeris": "de440"}
ITS_MASSES = {"dynamics.asteroids": None, "dynamics.masses": {}}
SINCE_1804 = ON_DE440 | {
    "dataset.any_of.3": {"until": 1960},
    "noise.rules.4": {"sigma_mas": 2500, "where": {"until": 1960}},  # as in Vereš et al. 2017
}
PALLAS = {
    "as the preset has it": {},
    "with relativity": {"dynamics.relativity": True},
    "on DE440": ON_DE440,
    "on DE440, with its masses": ON_DE440 | ITS_MASSES,
    "on DE440, from 1804": SINCE_1804,
    "on DE440, from 1804, with its masses": SINCE_1804 | ITS_MASSES,
    "on DE440, from 1804, with Ceres 3 % lighter": SINCE_1804 | {"dynamics.masses.1": 4.85e-10},
}
IN_THE_PLANE = ("earth_de", "earth_e_dr", "earth_dl_dr")


def pallas(archive):
    published = archive.published.get("constrained/table6-pallas").values
    print("Pallas, ours minus Table 6: a in 1e-8 au, then each element in its errors")
    for case, changes in PALLAS.items():
        spec = frametie.Spec("constrained/pallas-gls")
        for key, value in changes.items():
            spec[key] = value
        row = archive.elements(archive.solve(spec, progress=False))[0]
        apart, ours, theirs = np.array(
            [
                (row[name] - each.value, row[f"sigma_{name}"], each.sigma)
                for name, each in zip(osculating.ELEMENTS, published.values(), strict=True)
            ]
        ).T
        tensions = np.round(apart / np.hypot(ours, theirs), 1)
        print(f"  {case:44} {apart[0] / 1e-8:6.2f} ± {ours[0] / 1e-8:.2f}  {tensions}")


def inertial(archive):
    published = archive.published.get("hestroffer-inertial/table1").values
    run = archive.solve("inertial/table1-held", progress=False)
    order = [list(run.parameters).index(each.name) for each in EPSILON + ELEMENTS]
    covariance = run.covariance[np.ix_(order, order)] / run.sigma0_mas**2
    names = ["w_x", "w_y", "w_z", *(each.name for each in ELEMENTS)]
    to_paper = np.eye(8)
    to_paper[:3] = ECLIPTIC_FROM_ICRF @ np.hstack(
        [np.eye(3), np.zeros((3, 2)), -TURN_FROM_ORIENTATION]
    )

    print("The inertial-frame paper's Table 1, errors in mas:", ", ".join(names))
    print(f"  {'the paper':44}", np.array([published[name].sigma for name in names]))
    for case, factor in (("ours", 1), ("with the partials in the orbit's plane halved", 2)):
        change = to_paper * [factor if name in IN_THE_PLANE else 1 for name in names]
        print(f"  {case:44}", np.sqrt(np.diagonal(change @ covariance @ change.T)).round(2))


if __name__ == "__main__":
    with scratch(), frametie.Archive() as archive:
        for path in real_files():
            archive.ingest(path)
        pallas(archive)
        inertial(archive)
