"""Draw the figures of the manual with frametie itself: `make figures`."""

import tempfile
from pathlib import Path

import altair as alt
import erfa
import numpy as np
import pandas as pd
from astropy.table import Table

import frametie
from archive.base.units import AU_KM, MAS_PER_RAD
from frametie.charts.style import COLOURS, GREY, Chart, colours
from solver.observing.photocentre import LAWS
from solver.parameters.rotation import shift_by_rotation
from solver.runs.products.maps import MapValues, sky_grid

FOLDER = Path(__file__).parents[1] / "docs" / "figures"
CERES_RADIUS_KM, DISTANCE_AU = 470, 2.5

ROTATED_CAMPAIGN = {
    "campaign": {
        "truth": {"eps_x": 30, "eps_y": -40, "eps_z": 50},
        "series": [
            {
                "instrument": "hipparcos",
                "bodies": list(range(1, 17)),
                "since": "1989-11",
                "until": "1993-03",
                "sigma_mas": 10,
            }
        ],
    },
    "frame": {"spin": False},
    "orbits": {"fit": False},
    "rejection": {"method": "none"},
}


def rotation(archive: frametie.Archive) -> Chart:
    tie = archive.ephemerides.tie("de200", "de440").parameters
    eps = [tie[f"eps_{axis}"].value for axis in "xyz"]
    ra_deg, dec_deg = sky_grid(24, 11)
    ra, dec = np.radians([ra_deg, dec_deg])
    direction, east = erfa.s2c(ra, dec), erfa.s2c(ra + np.pi / 2, 0 * dec)
    shifts = [shift_by_rotation(direction, w) @ eps for w in (east, np.cross(direction, east))]
    table = Table([ra_deg, dec_deg, *shifts, 0 * ra, 0 * ra], names=MapValues._fields)
    title = alt.Title(
        "How far the stars' frame is turned against DE200",
        subtitle=f"The longest arrows are {np.linalg.norm(eps):.0f} milliarcseconds. "
        "The ecliptic is dashed.",
        subtitleColor=GREY,
    )
    chart = frametie.charts.error_map(table).properties(title=title, width=720, height=360)
    chart.layer[-1].encoding.opacity = alt.value(1)  # these arrows have no errors to fade them
    return chart


def abscissa() -> Chart:
    """Each scan leaves a strip, one error wide on either side, across its direction."""
    scans = [(20, 4), (75, -6), (140, 3)]  # position angle in degrees, and the error made in mas
    edge, sigma_mas = 70, 10
    strips, arrows = [], []
    for number, (angle_deg, made_mas) in enumerate(scans, 1):
        along = np.array([np.sin(np.radians(angle_deg)), np.cos(np.radians(angle_deg))])
        across, name = np.array([along[1], -along[0]]), f"scan {number}"
        ends = (made_mas * along + side * 2 * edge * across for side in (-1, 1))
        strips += [(name, *end) for end in ends]
        arrows.append((name, *(made_mas * along + 48 * across), -angle_deg % 360))
    width_px = 360
    places = (
        alt.X("east:Q", title="East (mas)").scale(domain=[edge, -edge], nice=False),
        alt.Y("north:Q", title="North (mas)").scale(domain=[-edge, edge], nice=False),
    )
    colour = alt.Color("scan:N", title=None, scale=colours([str(each[0]) for each in arrows]))
    strip = (
        alt.Chart(pd.DataFrame(strips, columns=["scan", "east", "north"]))
        .mark_line(strokeWidth=sigma_mas * width_px / edge, opacity=0.3, clip=True)
        .encode(*places, colour.legend(symbolStrokeWidth=8))
    )
    arrow = (
        alt.Chart(pd.DataFrame(arrows, columns=["scan", "east", "north", "clockwise_deg"]))
        .mark_point(shape="M0 1L0 -1M-0.3 -0.5L0 -1L0.3 -0.5", size=1400, color="black")
        .encode(*places, angle=alt.Angle("clockwise_deg:Q", scale=None))
    )
    body = alt.Chart(pd.DataFrame({"east": [0], "north": [0]})).mark_circle(color="black", size=90)
    title = alt.Title("Three abscissae (invented)", subtitle="Arrows show the scans' directions.")
    return alt.layer(strip, arrow, body.encode(*places)).properties(
        title=title, width=width_px, height=width_px
    )


def photocentre() -> Chart:
    phase_deg = np.linspace(0.01, 35, 50)
    radius_mas = CERES_RADIUS_KM / (DISTANCE_AU * AU_KM) * MAS_PER_RAD
    names = {name.title().replace("-", "–"): law for name, law in LAWS.items()}
    data = pd.concat(
        pd.DataFrame(
            {"law": name, "phase": phase_deg, "mas": radius_mas * law(np.radians(phase_deg))}
        )
        for name, law in names.items()
    )
    return (
        alt.Chart(data, title="The photocentre of Ceres", width=460, height=260)
        .mark_line()
        .encode(
            alt.X("phase:Q", title="Phase angle (degrees)"),
            alt.Y("mas:Q", title="Offset towards the Sun (mas)"),
            alt.Color("law:N", title="Scattering law", scale=colours(list(names))),
        )
    )


def equation(archive: frametie.Archive) -> Chart:
    fitted = archive.solve(ROTATED_CAMPAIGN)
    unfitted = frametie.Spec(fitted).edited({"campaign": ..., "frame.rotation": False})
    before, after = (
        np.asarray(archive.residuals(run)["residual_mas"])
        for run in (archive.solve(unfitted), fitted)
    )
    cases = {"Before the fit (simulated)": before, "After the fit (simulated)": after}
    data = pd.concat(
        pd.DataFrame({"case": case, "rotation": before - after, "residual": residual})
        for case, residual in cases.items()
    )
    return (
        alt.Chart(data.round(1), width=300, height=260)
        .mark_circle(color=COLOURS[0], size=18, opacity=0.6)
        .encode(
            alt.X("rotation:Q", title="Shift by the rotation, along the scan (mas)"),
            alt.Y("residual:Q", title="Observed − computed (mas)"),
            alt.Column("case:N", title=None, sort=list(cases)).header(labelFontSize=13),
        )
    )


def jackknife(archive: frametie.Archive) -> Chart:
    run = archive.solve("simulated/demo")
    found = archive.resample(run, most=run.bodies).parameters["eps_z"]
    ours = run.parameters["eps_z"]
    data = pd.DataFrame(
        {"body": int(each.body), "value": ours.value + each.change}
        for each in found.influential
        if each.change is not None
    )
    title = alt.Title(
        "ε_z without each body (simulated)",
        subtitle=f"With all of them (dashed) it is {ours.value:.1f} mas. Its formal error is "
        f"{ours.sigma:.1f} mas, and its jackknife error {found.jackknife_sigma:.1f} mas.",
    )
    value = alt.Y("value:Q", title="ε_z (mas)").scale(zero=False)
    points = alt.Chart(data).mark_circle(color=COLOURS[0], size=45, opacity=1)
    whole = alt.Chart(pd.DataFrame({"value": [ours.value]})).mark_rule(strokeDash=[4, 4])
    return alt.layer(
        whole.encode(value),
        points.encode(alt.X("body:O", title="The minor planet left out"), value),
    ).properties(title=title, width=640, height=220)


def cutout(archive: frametie.Archive, folder: Path) -> Chart:
    """As in the curator's tutorial."""
    files = archive.plates.simulate(folder)
    archive.plates.add(files.logbook)
    archive.plates.measure(files.plate, files.scan)
    archive.catalogues.add("stars", files.stars, simulated=True)
    archive.plates.reduce(catalogue="stars")
    archive.plates.identify()
    return frametie.charts.cutout(archive.plates.cutout(files.plate, "Richilde"))


def main() -> None:
    with tempfile.TemporaryDirectory() as folder, frametie.Archive(folder) as archive:
        charts = {
            "rotation": rotation(archive),
            "abscissa": abscissa(),
            "photocentre": photocentre(),
            "equation": equation(archive),
            "jackknife": jackknife(archive),
            "cutout": cutout(archive, Path(folder, "plate")),
        }
    for name, chart in charts.items():
        (FOLDER / f"{name}.svg").write_text(frametie.charts.as_svg(chart), "utf-8")


if __name__ == "__main__":
    main()
