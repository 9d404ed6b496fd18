"""A small archive with something of everything that a run can rest on. Its data are invented."""

import hashlib
import json
import shutil
import zipfile

import erfa
import numpy as np
from jplephem.excerpter import write_excerpt
from jplephem.spk import SPK

from archive.base.selection import Query
from archive.base.timescales import J2000, tdb_days
from archive.curation.curator import Curator
from archive.curation.edits import Changes
from archive.formats.kernels import INSTALLED, describe_kernel
from archive.ingest.loading import ingest_file
from archive.reference.biases import load_biases
from archive.reference.ephemerides import register_kernel
from archive.reference.orbits import load_orbits
from archive.reference.packaged import DATA
from archive.reference.stations import add_station
from archive.separations.links import store_links
from solver.observing.sight import look
from solver.runs.solve import solve
from solver.spec.definition import Spec
from tests.samples import jpl_system, observations_at, packaged_orbits

EACH = 12
SPEC = {
    "name": "tie",
    "frame": {"spin": False, "epoch_jd": 2459000.5},
    "dynamics": {"ephemeris": "mine", "asteroids": [1]},
    "orbits": {"fit": False},
    "rejection": {"method": "none"},
    "separations": {},
    "corrections": [{"biases": "jpl"}],
    "noise": {"errors": "rules", "rules": [{"sigma_mas": 250}]},
    "weights": [{"weight": 0.5, "where": {"stations": ["HOME"]}}],
}


def write_positions(path):
    """Geocentric places of 2 and 51. The last is given to a station, and the first is repeated."""
    bodies, days = ["2", "51"], np.tile(np.linspace(7010, 8390, EACH).round(), 2)
    body, times = np.repeat([0, 1], EACH), J2000 + days.astype("timedelta64[D]")
    blank = observations_at(bodies, body, tdb_days(times), bending="differential")
    ra, dec = np.degrees(erfa.c2s(look(jpl_system(), packaged_orbits(bodies), blank).direction))
    lines = [
        f"{bodies[b]},{tt},{a % 360:.6f},{d:.6f},500,PPM\n"
        for b, tt, a, d in zip(body, times, ra, dec, strict=True)
    ]
    lines[-1] = lines[-1].replace(",500,", ",HOME,")
    heading = "body,date (TT),ra (deg),dec (deg),station,catalogue\n"
    path.write_text("".join([heading, *lines, lines[0]]))
    return path


def write_kernel(path):
    with SPK.open(INSTALLED["de440"]) as whole, path.open("w+b") as out:
        write_excerpt(whole, out, 2458000.5, 2461500.5, whole.daf.summaries())
    constants = describe_kernel("de440").constants
    path.with_suffix(".constants.json").write_text(json.dumps(constants))
    return path


def furnish(engine, folder):
    """Returns the run. It uses a kernel, a station, biases and a correction of the user's own."""
    (folder / "bias.dat").write_text("! Catalogs: p W\n" + "0.1 0.2 1 2 0 0 0 0\n" * 12)
    orbits = shutil.copy(DATA / "orbits.csv", folder / "orbits.csv")
    with orbits.open("a") as file:
        file.write("\n")
    with engine.begin() as connection:
        add_station(connection, "HOME", "A garden", 30, 50, 100)
        register_kernel(connection, describe_kernel("mine", write_kernel(folder / "mine.bsp")))
        load_biases(connection, folder / "bias.dat", "jpl", "ring")
        load_orbits(connection, orbits)
        connection.exec_driver_sql(
            "INSERT INTO orbit (designation, source_id, line, epoch_jd_tdb, x_au, y_au, z_au, "
            "vx_au_d, vy_au_d, vz_au_d) SELECT designation, source_id, line, epoch_jd_tdb, "
            "x_au + 1e-7, y_au, z_au, vx_au_d, vy_au_d, vz_au_d FROM orbit "
            "WHERE designation = '51' ORDER BY id DESC LIMIT 1"
        )
        ingest_file(connection, write_positions(folder / "positions.csv"))
        Curator(connection, "misread").correct(Query(ids=[3]), Changes(shift_dec_arcsec=0.1))
        store_links(connection, [(5, 5 + EACH, 20.0)])
    return solve(engine, Spec.from_mapping(SPEC, "test"))


def rewritten(path, to, change, rehash=True):
    """A copy of a backup or bundle, after `change(manifest, members)`."""
    with zipfile.ZipFile(path) as old:
        members = {name: old.read(name) for name in old.namelist()}
    manifest = json.loads(members.pop("manifest.json"))
    change(manifest, members)
    for name, table in manifest["tables"].items() if rehash else ():
        table["sha256"] = hashlib.sha256(members[f"tables/{name}"]).hexdigest()
    with zipfile.ZipFile(to, "w") as new:
        for name, content in {**members, "manifest.json": json.dumps(manifest)}.items():
            new.writestr(name, content)
    return to


def contents(engine):
    """A hash of every row of every table. Kernels may lie elsewhere, so paths are left out."""
    found = {}
    with engine.connect() as connection:
        connection.exec_driver_sql("SET LOCAL timezone = UTC")
        tables = "SELECT tablename FROM pg_tables WHERE schemaname = 'public'"
        for name in connection.exec_driver_sql(tables).scalars().all():
            rows = f"SELECT md5((to_jsonb(t) - 'path')::text) FROM {name} t ORDER BY 1"
            found[name] = connection.exec_driver_sql(rows).scalars().all()
    return found
