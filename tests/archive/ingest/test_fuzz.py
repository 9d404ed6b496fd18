"""Any input gives rows or a clear error. docs/reference/limits.md tells how to run more cases."""

import io
import os
from functools import partial
from random import Random

import pytest

from archive.base import text
from archive.base.errors import FrametieError
from archive.base.limits import UNSTORABLE
from archive.base.selection import Query
from archive.catalogues.importing import import_catalogue
from archive.catalogues.readers.mapping import StarMapping
from archive.formats import tables
from archive.formats.kernels import describe_kernel
from archive.formats.logbooks.mapping import plate_mapping
from archive.formats.options import ReadOptions
from archive.ingest.loading import ingest_file
from archive.plates.adding import add_plates
from archive.plates.scans.loading import Reading, load_sources
from archive.query.conditions import count, query_condition
from archive.reference.biases import load_biases
from archive.reference.ephemerides import register_kernel
from archive.reference.orbits import load_orbits
from archive.reference.published import load_published
from solver.spec.definition import Spec
from solver.spec.text import read_typed_spec, write_spec
from tests import fuzz_samples as samples
from tests import scans
from tests.archive.catalogues.test_importing import PPM, PPM_MAPPING
from tests.mutations import mutated

CASES = int(os.environ.get("FRAMETIE_FUZZ_CASES", "8"))  # for each reader
SEED = os.environ.get("FRAMETIE_FUZZ_SEED", "0")


def beside(path, content):
    path.with_name("other").write_bytes(content)
    return path.with_name("other")


def observations(connection, path, options=None):
    loaded = ingest_file(connection, path, options, keep_bad=True)
    content = io.BytesIO(path.read_bytes())
    if tables.container_of(content) == "text":
        assert sum(each.lines for each in loaded.counts.values()) == len([*text.lines(content)])
    return loaded.observations and not loaded.problems


def mapping(connection, path):
    return observations(connection, beside(path, samples.MAPPED), ReadOptions(mapping=path))


def catalogue(connection, path, mapping=None):
    return import_catalogue(connection, "made", [path], mapping and StarMapping.from_toml(mapping))


def sources(connection, path):
    told = {"station": "089", "date": "1988-09-29 21:11:51", "duration_s": 60}
    return load_sources(connection, "made/1", None, path, Reading(**told)).detections


def wcs(connection, path):
    frame = beside(path, scans.LISTS["sextractor_fits"]())
    return load_sources(connection, "made/1", None, frame, Reading(wcs=path)).has_wcs


def kernel(connection, path, constants=None):
    described = describe_kernel("made", path, constants)
    register_kernel(connection, described)
    return described.span


def spec(_, path):
    return read_typed_spec(write_spec(Spec.from_toml(path, {"name": "made"})))


def query(connection, path):
    return count(connection, query_condition(connection, Query.from_toml(path))) == 0


# By name: a sound file or a function that makes one, and what loads it.
AT_NIKOLAEV = plate_mapping({"archive": "made", "station": "089", "scale_arcsec_mm": 100})
READERS = {
    **{name: (sample, observations) for name, sample in samples.OBSERVATIONS.items()},
    **{
        name: (partial(samples.in_container, samples.CURATED, name), observations)
        for name in samples.CONTAINERS
    },
    **{name: (s, partial(load_orbits, plane="ecliptic")) for name, s in samples.ORBITS.items()},
    **{name: (sample, catalogue) for name, sample in samples.CATALOGUES.items()},
    "stars": (PPM.encode(), lambda c, path: catalogue(c, path, beside(path, PPM_MAPPING.encode()))),
    "star_mapping": (PPM_MAPPING.encode(), lambda c, p: catalogue(c, beside(p, PPM.encode()), p)),
    "plates": (samples.PLATES, add_plates),
    **{name: (s, partial(add_plates, mapping=AT_NIKOLAEV)) for name, s in samples.LOGBOOKS.items()},
    **{name: (sample, sources) for name, sample in (scans.LISTS | scans.SMALL_SCANS).items()},
    "wcs": (scans.scamp_head, wcs),
    "biases": (samples.BIASES, partial(load_biases, name="made", order="ring")),
    "published": (samples.PUBLISHED, load_published),
    "mapping": (samples.MAPPING, mapping),
    "query": (samples.QUERY, query),
    "spec": (samples.SPEC, spec),
    "kernel": (samples.kernel, kernel),
    "constants": (samples.CONSTANTS, lambda c, p: kernel(c, beside(p, samples.kernel()), p)),
}


@pytest.fixture(scope="module")
def load(new_database, tmp_path_factory):
    """Call it with a reader's name and a file's bytes. Nothing stays in the database."""
    path = tmp_path_factory.mktemp("fuzz") / "input"

    def load(reader, content):
        path.write_bytes(content)
        with engine.connect() as connection:
            return READERS[reader][1](connection, path)

    engine = new_database().engine
    return load


def sample_of(reader):
    sample = READERS[reader][0]
    return sample() if callable(sample) else sample


@pytest.mark.parametrize("reader", READERS)
def test_a_damaged_file_gives_rows_or_a_clear_error(load, reader):
    sample = sample_of(reader)
    assert load(reader, sample)
    for case in range(CASES):
        content = mutated(sample, Random(f"{SEED} {reader} {case}"))
        try:
            load(reader, content)
        except FrametieError as error:
            if UNSTORABLE.search(str(error)):
                pytest.fail(f"Case {case} of seed {SEED} has an unprintable message: {error!r}")
        except Exception as error:
            error.add_note(f"Case {case} of seed {SEED}: {content[:3000]!r}")
            raise
