"""Write a sample of today's stored formats to tests/released/REVISION. All its data are invented.

Run `python -m tests.make_sample` when a release has new migrations. It refuses a folder that
exists, since a sample that has been released is never rewritten.
"""

import json
import os
import shutil
from pathlib import Path
from tempfile import TemporaryDirectory

from sqlalchemy import func, select

import frametie
from archive.admin.database import open_database
from archive.schema import metadata

RELEASED = Path(__file__).resolve().parent / "released"
PLATE = "simulated-tutorial/1"
BODY = "1990 YZ99"  # there is none such; it is given the path of a body of the simulated campaign
LIGHT_US_AU = 499.004784e6


def main() -> None:
    os.environ["FRAMETIE_USER"] = "curator"
    os.environ.pop("FRAMETIE_DATA", None)
    with TemporaryDirectory() as scratch, frametie.Archive(Path(scratch, "db")) as archive:
        folder = RELEASED / archive.revision()
        if folder.exists():
            raise SystemExit(f"{folder} exists.")
        os.chdir(scratch)
        (made := Path("made")).mkdir()
        spec = shutil.copy(RELEASED / "0006/sample.toml", made)

        runs = {"run": archive.solve(spec)}
        runs["orbit"] = fit_a_new_body(archive, runs["run"])
        add_plates(archive)
        curate(archive)
        archive.sweep(spec, {"max_iterations": [10, 20]})
        archive.sweep(spec, {"max_iterations": [30]}, queue=True)

        for name, run in runs.items():
            write_json(made / f"{name}.json", run.as_object())
            archive.bundle(run, made / f"{run.name}.run")
        archive.backup(made / "archive.backup")
        write_json(made / "rows.json", count_rows(Path(scratch, "db")))
        shutil.copytree(made, folder)


def fit_a_new_body(archive, run):
    """Positions and echoes of a body without an orbit, fitted with a parameter of its own."""
    places = archive.predict(run, 8, first="1989-12-01", last="1993-03-01", step="40d")
    rows = [
        f"{BODY},{row['jd_tt']:.8f},{row['ra_deg']:.4f},{row['dec_deg']:.4f},500" for row in places
    ]
    heading = "body,JD (TT),RA (ICRS; deg),Dec (ICRS; deg),station"
    archive.load(write("invented.csv", heading, *rows), screen=False)

    # Twice the light time is only roughly the delay, so the errors are wide.
    instants = ["1991-01-01 00:00:00", "1991-01-01 00:01:40"]
    delay_us = (
        2 * LIGHT_US_AU * archive.predict(run, 8, instants, station="253")["distance_au"].data
    )
    doppler_hz = -8560 * (delay_us[1] - delay_us[0]) / 100
    echoes = [
        [BODY, instants[0], f"{delay_us[0]:.0f}", "200000", "us", "8560", "-14", "-14", "C"],
        [BODY, instants[0], f"{doppler_hz:.0f}", "2000", "Hz", "8560", "-14", "-14", "C"],
    ]
    fields = ["des", "epoch", "value", "sigma", "units", "freq", "rcvr", "xmit", "bp"]
    archive.load(write("invented.json", json.dumps({"fields": fields, "data": echoes})))
    return archive.fit(BODY, yarkovsky=True, name="orbit").run


def add_plates(archive):
    """A logbook's plate from sighting to identification, and a sheet with a retired catalogue."""
    logbook, scan, stars, _ = archive.plates.simulate().files
    archive.plates.add(logbook)
    archive.plates.find()
    archive.plates.measure(PLATE, scan)
    archive.catalogues.add("stars", stars, simulated=True)
    archive.plates.reduce(PLATE, catalogue="stars")
    archive.plates.identify(PLATE, accept_sure=True)
    archive.plates.label(PLATE, "new1", at=(800, 1600))

    sheet, stars, mapping = archive.plates.template(example=True)
    archive.plates.add(sheet)
    archive.catalogues.add("mistaken", stars, mapping=mapping, simulated=True)
    archive.plates.reduce("simulated-example/101", catalogue="mistaken")
    archive.catalogues.retire("mistaken", reason="loaded by mistake")


def curate(archive):
    """A retired orbit with its covariance, a superseded source, a flag and a dataset."""
    triangle = [1e-14 * (row == column) for row in range(6) for column in range(row, 6)]
    orbit = [
        *("format = 'OEF2.0'", "rectype = 'ML'", "refsys = EQUM J2000", "END_OF_HEADER"),
        *("1990YZ98", " CAR 2.5 0.1 0.2 -0.001 0.0105 0.002", " MJD 48000.0 TDT"),
        *(" COV {} {} {}".format(*triangle[first : first + 3]) for first in range(0, 21, 3)),
    ]
    archive.starting_orbits.add(write("invented.eq1", *orbit))
    archive.starting_orbits.retire("1990 YZ98", reason="invented")

    log = write("log.csv", "date,ra,dec", "1975-03-04 21:00,05 10 20.3,+21 30 40", "no date,,")
    told = {"frame": "ICRS", "station": "089", "body": "1990 YZ98"}
    archive.load(log, time_scale="UT", keep_bad=True, screen=False, **told)
    archive.sources.supersede("log.csv", time_scale="UT+3", keep_bad=True)
    archive.curate.flag("trailed", reason="invented", sources=["log.csv"])
    archive.datasets.save("trailed", flags=["trailed"])


def count_rows(db):
    with open_database(db) as database, database.engine.connect() as connection:
        return {
            name: connection.scalar(select(func.count()).select_from(table))
            for name, table in sorted(metadata.tables.items())
        }


def write(name, *lines):
    Path(name).write_text("\n".join(lines) + "\n", "utf-8")
    return name


def write_json(path, value):
    write(path, json.dumps(value, default=lambda time: time.isoformat()))


if __name__ == "__main__":
    main()
