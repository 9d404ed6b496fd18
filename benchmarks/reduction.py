"""The accuracy and speed of plate reduction, on simulated plates. No database is used."""

import time
from collections import Counter
from dataclasses import replace

import numpy as np

from archive.plates.reduction.dependences import from_dependences, from_dependences_alone
from archive.plates.reduction.matching import match_stars
from archive.plates.reduction.one_plate import Measured, Method, PlateError, reduce_plate
from tests.plates import GEOMETRIC, SCALE_ARCSEC_MM, displaced, offsets_mas, simulate, stars_near

RANDOM = np.random.default_rng(0)


def plates(number, **options):
    """Fields 15° to 65° from the zenith, measured to 1 µm unless the options say otherwise."""
    for seed in range(number):
        centre = RANDOM.uniform((70, 5), (170, 30))
        yield simulate(*centre, seed=seed, **{"error_mm": 0.001, **options})


def reduce(plate, method, places=None, **field):
    field = replace(plate.field, **field)
    return reduce_plate(field, plate.stars, places or plate.places, plate.targets, method)


def report(name, offsets):
    apart = np.hypot(*np.vstack(offsets).T)
    print(f"{name}: rms {np.sqrt(np.mean(apart**2)):.2g}, worst {apart.max():.2g} mas")


def exact():
    series = list(plates(40, error_mm=0, refraction=True, aberration=True))
    for model in ("4", "6", "tilt", "quadratic"):
        for name, method, off_deg in (
            ("exact", Method(model=model), 0),
            ("centre 1′ off", Method(model=model), 1 / 60),
            ("centre 1° off", Method(model=model), 1),
            ("no refraction or aberration", GEOMETRIC.replace(model=model), 0),
        ):
            found = [reduce(p, method, dec_deg=p.field.dec_deg + off_deg) for p in series]
            report(f"{model}, {name}", [*map(offsets_mas, found, (p.truth for p in series))])


def noisy():
    series = list(plates(1000))
    for error_mm in (0.001, None):
        found = [reduce(plate, GEOMETRIC, error_mm=error_mm) for plate in series]
        squares = np.square([*map(offsets_mas, found, (plate.truth for plate in series))])
        stated = np.mean([reduced.covariance_mas2[0].diagonal() for reduced in found])
        lost = np.mean([reduced.rejected for reduced in found])
        ratio = np.sqrt(squares.mean() / stated)
        print(f"error_mm {error_mm}: true / stated error {ratio:.2f}, {lost:.2%} of stars rejected")


def dependences():
    offsets = {}
    for plate in plates(40, count=8, refraction=True, aberration=True):
        old = displaced(plate.places, RANDOM.normal(500, 300, (8, 2)))
        centre, new = (plate.field.ra_deg, plate.field.dec_deg), plate.places
        for model in ("tilt", "6"):
            method = Method(model=model, reject_sigma=0)
            first, full = reduce(plate, method, old), reduce(plate, method)
            earlier = first.ra_deg[0], first.dec_deg[0]
            moved = from_dependences(earlier, first.dependences[0], old, new, centre)
            offsets.setdefault(f"stored, {model}", []).append(offsets_mas(moved, full))
        plain = reduce(plate, GEOMETRIC.replace(model="6", reject_sigma=0))
        weights = plain.dependences[0, :, 0, 0]
        lacking = replace(new, ra_deg=np.append(np.nan, new.ra_deg[1:]))
        for name, found, against in (
            ("3 decimals", from_dependences(earlier, weights.round(3), old, new), full),
            ("a star missing", from_dependences(earlier, weights, old, lacking), full),
            ("alone, 7 decimals", from_dependences_alone(weights.round(7), new, centre), plain),
            ("alone, 6 decimals", from_dependences_alone(weights.round(6), new, centre), plain),
            ("alone, 5 decimals", from_dependences_alone(weights.round(5), new, centre), plain),
            (
                "alone, 1′ off",
                from_dependences_alone(weights, new, np.add(centre, (0, 1 / 60))),
                plain,
            ),
            ("alone, refraction", from_dependences_alone(weights, new, centre), full),
        ):
            offsets.setdefault(name, []).append(offsets_mas(found, against))
    for name, found in offsets.items():
        report(f"dependences {name}", found)


def matching():
    for count in (5, 6, 8, 12):
        tally = Counter()
        for plate in plates(50, count=count, mirrored=True, rotation_deg=130):
            xy_mm = np.vstack([plate.stars.xy_mm, RANDOM.uniform(15, 185, (2, 2))])
            for name, off_deg in (("right field", 1), ("wrong field", 15)):
                centre = plate.field.ra_deg, plate.field.dec_deg + off_deg
                hip, places = stars_near(*centre, 6)
                try:
                    index = match_stars(Measured(*xy_mm.T), places, centre, SCALE_ARCSEC_MM * 1.03)
                except PlateError:
                    continue
                tally[name] += 1
                tally["wrong stars"] += int((hip[index] != [*plate.hip, 0, 0])[index >= 0].sum())
        print(f"50 plates of {count} stars, matched: {dict(tally)}")


def speed():
    series = list(plates(17, refraction=True, aberration=True)) * 137
    start = time.process_time()
    for plate in series:
        reduce(plate, Method())
    print(f"{len(series)} plates: {time.process_time() - start:.1f} s")


if __name__ == "__main__":
    for part in (exact, noisy, dependences, matching, speed):
        part()
