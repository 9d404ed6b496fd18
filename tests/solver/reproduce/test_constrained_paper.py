"""The presets and the reproduction of Hestroffer, Viateau and Rapaport 1998."""

import erfa
import numpy as np
import pytest

import frametie
from archive.base.errors import FrametieError
from archive.base.units import J2000_JD, MAS_PER_DEG, YEAR_D
from archive.reference.published import get_published
from solver.parameters.catalogue_corrections import CatalogueCorrection
from solver.reproduce.constrained import sections
from solver.results.osculating import osculate
from solver.runs.prepare.catalogue_corrections import complete_corrections
from solver.spec.definition import load_spec
from tests.samples import jpl_system, obs80, packaged_orbits


def rows_of(engine):
    found = sections(engine, lambda _: None)
    return found, {(row.case, row.quantity): row for section in found for row in section.rows}


@pytest.mark.parametrize(("name", "body"), [("pallas", "2"), ("bamberga", "324")])
def test_jpls_orbits_carried_to_table_6(connection, name, body):
    orbit = packaged_orbits([body])
    ours = osculate(jpl_system(), orbit, np.zeros((1, 6, 6)), orbit, 2450000.5 - J2000_JD)
    theirs = [
        q.value for q in get_published(connection, f"constrained/table6-{name}").values.values()
    ]
    # An independent solver's differences, each to one digit.
    assert (np.abs(ours.elements[0] - theirs) < [1.5e-7, 3.5e-8, 2.5e-6, *[4.5e-5] * 3]).all()


def test_table_3_has_the_sign_of_the_stored_fk5(connection):
    [stored] = (
        c.rotation for c in complete_corrections(connection, [CatalogueCorrection(frame="FK5")])
    )
    ours = load_spec("constrained/pallas-gls").corrections[0].rotation
    years = (ours.epoch_jd - stored.epoch_jd) / YEAR_D
    assert ours.eps_mas == pytest.approx(
        stored.eps_mas + years * np.array(stored.omega_mas_yr), abs=2.3
    )
    assert ours.omega_mas_yr == pytest.approx(stored.omega_mas_yr, abs=0.25)


def test_without_data_every_row_is_missing(db):
    assert {row.data for row in rows_of(db.engine)[1].values()} == {"missing"}


def test_pallas(real):
    found, rows = rows_of(real.engine)
    assert {r.data for (case, _), r in rows.items() if "Bamberga" in case} == {"missing"}
    assert rows["Pallas, LSE", "shift"].ours.value < rows["Pallas, GLS", "shift"].ours.value / 5
    for element in "aeiΩωM":  # GLS is the estimator of least variance
        gls, lse = (
            rows[f"Pallas, {case}", f"ratio({element})"].ours.value for case in ("GLS", "LSE")
        )
        assert gls > lse > 1
    assert all(abs(rows["Pallas, LSE", angle].sigmas) < 3 for angle in "iΩωM")
    assert [len(figure.points) for figure in found[-1].figures] == [3, 1]


def test_bamberga_with_simulated_meridian_positions(data, db, write):
    with frametie.Archive(db.url) as archive:
        archive.ingest(data / "hipparcos/solar_ha.dat.gz")
        with pytest.raises(FrametieError, match="undetermined"):  # nothing fixes the null space
            archive.solve("constrained/bamberga-lse")
        truth, days = (
            archive.solve("constrained/bamberga-gls"),
            np.arange("1984", "1995", 40, "M8[D]"),
        )
        places = archive.predict(truth, 324, days, station="950").filled().as_array()
        east, north = np.random.default_rng(1).normal(0, 250 / MAS_PER_DEG, (2, len(days)))
        ra = places["ra_deg"] + east / np.cos(np.radians(places["dec_deg"]))
        hours, (signs, degrees) = (
            erfa.d2tf(3, ra / 360)[1],
            erfa.d2tf(2, (places["dec_deg"] + north) / 24),
        )
        lines = [
            obs80(
                "00324",
                f"{day.item():%Y %m %d}.00000",
                "{:02d} {:02d} {:02d}.{:03d}".format(*h),
                sign.decode() + "{:02d} {:02d} {:02d}.{:02d}".format(*d),
                station="950",
                note="T",
            )
            for day, h, sign, d in zip(days, hours, signs, degrees, strict=True)
        ]
        archive.ingest(write("simulated.obs80", *lines))
        a_au = archive.elements(truth)["a_au"][0]
    _, rows = rows_of(db.engine)
    assert {r.data for (case, _), r in rows.items() if "Bamberga" in case} == {"part"}
    ours = rows["Bamberga, LSE", "a"].ours
    assert ours.value == pytest.approx(a_au, abs=4 * ours.sigma)
    assert rows["Bamberga, LSE", "shift"].ours.value < rows["Bamberga, GLS", "shift"].ours.value
