"""Choosing the models of the `modern` presets by how well they predict held-out observations.

Choices are made one after another, in the order of this file, and each keeps the option with the
best score. No tie is printed, so none can sway a choice. `python -m benchmarks.model_choice base`
makes the choices of modern/de200, and `all` and `ground` the further ones of modern/all.
"""

import json
import sys
import tomllib
from functools import cache

import numpy as np
from threadpoolctl import threadpool_limits

from archive.admin.database import open_database
from benchmarks.common import frametie, real_files, scratch
from benchmarks.cross_validation import cross_validate
from solver.spec.definition import presets

SPACE = {"consortia": ["NDAC", "FAST", "TDAC"]}
GROUND = {"exclude": [{"stations": ["248"]}]}
CONSORTIA = [{"name": name, "where": {"consortia": [name]}} for name in SPACE["consortia"]]
BY_SIZE = [
    {"name": f"{c}, largest", "where": {"consortia": [c], "bodies": [1, 2, 4]}}
    for c in ("NDAC", "FAST")
]
ERAS = {
    "before 1900": {"until": 1899},
    "1900–49": {"until": 1949},
    "1950–95": {"until": 1995},
    "since 1996": {},
}
BY_ERA = [{"name": "transit circles", "where": {"techniques": ["transit_circle"]}}]
BY_ERA += [{"name": name, "where": GROUND | era} for name, era in ERAS.items()]
BY_STATION = [
    {"name": code, "where": {"stations": [code]}}
    for code in ("013", "073", "089", "689", "673", "786")
]

OLD, NEW = GROUND | {"until": 1995}, GROUND | {"since": 1996}
TWO_FRAMES = [{"name": "old", "where": OLD}, {"name": "new", "where": NEW}]
ICRS_PRIOR = {"prior_mas": 20, "prior_mas_yr": 1}  # about the errors of Tycho-2 and the UCACs
SERIES = {"least_observations": 400, "prior_mas": 200, "prior_mas_yr": 10}
EACH = [
    {"name": "station", "where": OLD, "each": "station", **SERIES},
    {"name": "catalogue", "where": NEW, "each": "catalogue", **SERIES},
]

FIRST = {
    "dataset": SPACE,
    "noise": {"errors": "supplied", "groups": CONSORTIA},
    "rejection": {"method": "chi2"},
}
CHOICES = {
    "errors": {"supplied": {}, "equal": {"noise": {"errors": "equal"}}},
    "correlations": {
        "none": {},
        "transit": {"noise": {"consortia": "correlated"}},
        "transit and series": {"noise": {"consortia": "correlated", "series_correlation": "fit"}},
    },
    "phase": {
        "none": {},
        "one k": {"phase": {"others": "shared"}},
        "k for 1, 2, 4, and one for the rest": {"phase": {"fit": [1, 2, 4], "others": "shared"}},
        "k for 1, 2, 4 alone": {"phase": {"fit": [1, 2, 4]}},
    },
    "scales": {"by consortium": {}, "and by size": {"noise": {"groups": BY_SIZE + CONSORTIA}}},
    "rejection": {"3σ": {}, "4σ": {"rejection": {"sigmas": 4}}},
    "ground scales": {
        "by era": {"more groups": BY_ERA},
        "and by station": {"more groups": BY_STATION + BY_ERA},
    },
    "ground frames": {
        "none": {},
        "old and new, free": {"frames": TWO_FRAMES},
        "old free, new near the ICRS": {"frames": [TWO_FRAMES[0], TWO_FRAMES[1] | ICRS_PRIOR]},
        "old and new free, and each series": {"frames": TWO_FRAMES + EACH},
        "new near the ICRS, and each series": {
            "frames": [TWO_FRAMES[0], TWO_FRAMES[1] | ICRS_PRIOR, *EACH]
        },
    },
}


# The choices above, as far as they concern Hipparcos and Tycho.
CHOSEN = {
    "dataset": SPACE,
    "phase": {"fit": [1, 2, 4], "others": "shared"},
    "noise": {
        "errors": "supplied",
        "consortia": "correlated",
        "series_correlation": "fit",
        "groups": BY_SIZE + CONSORTIA,
    },
    "rejection": {"method": "chi2", "sigmas": 4},
}
FAST, ABSCISSAE = {"consortia": ["FAST"]}, {"kinds": ["abscissa"]}
FURTHER_CHOICES = {
    "the grid": {
        "a centroid": {},
        "the first harmonic": {"phase": {"grid": [{"where": ABSCISSAE}]}},
        "and a quarter of the second for FAST": {
            "phase": {"grid": [{"where": FAST, "second_harmonic": 0.25}, {"where": ABSCISSAE}]}
        },
    },
    "FAST's phase factors": {
        "NDAC's": {},
        "its own": {"phase": {"subsets": [{"name": "fast", "where": FAST}]}},
    },
    "each body's phase factor": {
        "for 1, 2, 4, and one for the rest": {},
        "drawn from one distribution": {"phase": {"fit": None, "each": {"prior": "fit"}}},
        "for 1, 2, 4, and the rest drawn": {"phase": {"each": {"prior": "fit"}}},
    },
    "each body's offset": {
        "none": {},
        "in space": {"body_offsets": {"fixed_in": "space", "where": ABSCISSAE}},
        "on the sky": {"body_offsets": {"fixed_in": "sky", "where": ABSCISSAE}},
    },
    "an error for the shape": {
        "none": {},
        **{f"{n} % of the diameter": {"noise": {"shape_error": n / 100}} for n in (1, 2, 4, 8)},
    },
    "scales": {"by consortium and size": {}, "by consortium": {"noise": {"groups": CONSORTIA}}},
    "light bending": {
        "as corrected": {},
        "fitted": {"light_bending": [{"name": "bending_hipparcos", "where": ABSCISSAE}]},
    },
}

# The old star catalogues' errors vary over the sky, and bodies that cross different parts of it
# get different shares of them. A coefficient of 50 mas is a shift of 14 mas rms.
WHOLE = tomllib.loads(presets()["modern/all"].read_text("utf-8"))
IN_FRAME = {frame["name"]: frame["where"] for frame in WHOLE["frames"]}


def maps_to(degree):
    return [
        {"name": f"{era}_map", "where": IN_FRAME[era], "degree": degree, "prior_mas": prior}
        for era, prior in (("old", 50), ("new", 15))
    ]


GROUND_CHOICES = {
    "maps of the ground-based errors": {
        "none": {"maps": []},
        **{f"to degree {degree}": {"maps": maps_to(degree)} for degree in (2, 4, 6)},
    }
}


def merged(settings, change):
    """A key that is set to None is removed from its section."""
    if "more groups" in change:
        groups = settings["noise"]["groups"] + change["more groups"]
        change = {"dataset": {"consortia": None}, "noise": {"groups": groups}}
    changed = dict(settings)
    for name, value in change.items():
        if isinstance(value, dict):
            value = {k: v for k, v in (settings.get(name, {}) | value).items() if v is not None}
        changed[name] = value
    return changed


def choose(engine, settings, choices):
    @cache
    def scores_of(candidate):
        return cross_validate(engine, json.loads(candidate))

    for choice, options in choices.items():
        scores = {
            name: scores_of(json.dumps(merged(settings, change)))
            for name, change in options.items()
        }
        common = sorted(set.intersection(*map(set, scores.values())))
        table = {name: np.array([each[key] for key in common]) for name, each in scores.items()}
        best = max(table, key=lambda name: table[name].sum())
        print(f"{choice}, on {len(common):,} blocks: {best}")
        for name in (name for name in table if name != best):
            loss = table[name] - table[best]
            print(
                f"    {name}: {loss.sum():.1f} ± {loss.std() * np.sqrt(len(loss)):.1f}", flush=True
            )
        settings = merged(settings, options[best])


if __name__ == "__main__":
    start = {
        "base": (FIRST, CHOICES),
        "all": (CHOSEN, FURTHER_CHOICES),
        "ground": (WHOLE, GROUND_CHOICES),
    }[sys.argv[1]]
    with scratch(), threadpool_limits(1):
        frametie("ingest", *real_files())
        with open_database() as database:
            choose(database.engine, *start)
