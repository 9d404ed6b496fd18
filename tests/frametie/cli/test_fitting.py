"""`frametie fit` on the real near-Earth bodies, of which only Eros has a starting orbit."""

from pathlib import Path

import numpy as np
import pytest

import frametie
from frametie import Archive, FrametieError

CASES = Path(__file__).parents[2] / "cases" / "solves"
BENNU_A2, APOPHIS_A2 = -4.55e-14, -2.90e-14  # Chesley et al. 2014; JPL


@pytest.fixture(scope="module")
def near(data, new_database):
    with Archive(new_database().url) as archive:
        for path in sorted((data / "near_earth").iterdir()):
            archive.load(path)
        yield archive


@pytest.fixture(scope="module")
def bennu(near):
    return near.fit("Bennu", yarkovsky=True, progress=False)


def assert_radar_fits(found):
    assert found.run.state == "converged"
    assert all(each.rms_sigmas < 1.5 and not each.rejected for each in found.report.radar_fits)


def test_bennus_yarkovsky_effect_against_chesley(bennu):
    (orbit,) = bennu.as_object()["orbits"]
    assert orbit["a2"]["value"] == pytest.approx(BENNU_A2, rel=0.02, abs=0)
    assert (orbit["a2"]["sigma"] < 0.02 * -BENNU_A2, orbit["a2"]["unit"]) == (True, "au/d2")
    assert [orbit[name] for name in ("a_au", "e", "i_deg")] == pytest.approx(
        [1.1264, 0.2037, 6.035], abs=1e-3
    )
    assert orbit["first_jd"] < orbit["epoch_jd_tdb"] < orbit["last_jd"]
    assert (len(bennu.radar), bennu.stations["observations"].sum()) == (29, 580)
    assert_radar_fits(bennu)


def test_without_it_bennu_fails_visibly(near):
    found = near.fit(101955, name="no push", progress=False)
    assert found.report.radar_fits[0].rms_sigmas > 50
    assert "does not fit its radar" in " ".join(found.run.warnings)


def test_a_fit_is_an_ordinary_run(near, bennu, new_database, tmp_path):
    residuals = near.residuals(bennu.run)
    delays = residuals[residuals["axis"] == "delay"]
    assert (len(residuals), set(delays["unit"])) == (bennu.run.equations, {"us"})
    assert delays["residual_mas"].mask.all()
    assert near.residual_summary(bennu.run).statistics(by="body")["body"].tolist()

    first = near.observation_rows(1, bodies=[101955])[0]
    at = first["tt"].isoformat()
    place = near.predict(bennu.run, 101955, at, station=first["station"], time_scale="TT")[0]
    assert place["dec_deg"] == pytest.approx(first["dec_deg"], abs=2 / 3600)

    near.bundle(bennu.run, tmp_path / "bennu.run")
    with Archive(new_database().url) as other:
        other.import_bundle(tmp_path / "bennu.run")
        again = other.repeat("imported/fit/101955", progress=False)
        assert other.elements(again)["a2"][0] == pytest.approx(
            bennu.orbits[0].own["a2"].value, abs=0
        )
        with pytest.raises(FrametieError, match="no orbit"):
            other.starting_orbits.get(101955)


def test_a_spec_leaves_radar_out_unless_it_asks(near, bennu):
    spec = frametie.Spec(bennu.run).edited({"name": "optical", "radar": False})
    run = near.solve(spec, progress=False)
    assert (run.equations, "Left out 29 radar" in " ".join(run.warnings)) == (2 * 580, True)
    with pytest.raises(FrametieError, match="radar has other units"):
        frametie.Spec({"dataset": {"kinds": ["delay"]}})


def test_apophis_against_jpl(near):
    found = near.fit(99942, yarkovsky=True, progress=False)
    a2 = found.orbits[0].own["a2"]
    assert abs(a2.value - APOPHIS_A2) < 3 * a2.sigma < 0.05 * -APOPHIS_A2
    assert len(found.radar) == 50
    assert_radar_fits(found)


def test_eross_six_radar_residuals_beside_orbfits(near):
    radar = near.fit("Eros", progress=False).radar
    assert len(radar) == 6
    assert (np.abs(radar["residual"] - radar["orbfit_residual"]) < 0.25 * radar["sigma"]).all()


def test_the_tie_from_radar_is_zero_within_errors_that_allow_for_four_bodies(near):
    report = near.report(near.solve("modern/radar", progress=False))
    run = report.run
    assert (run.state, run.bodies, len(report.echoes)) == ("converged", 4, 96)
    assert run.tie_parameters == ["eps_x", "eps_y", "eps_z"]
    for name in run.tie_parameters:
        angle = run.parameters[name]
        assert abs(angle.value) < 2 * angle.sigma < 2 * run.jackknife_sigmas[name] < 200
    assert "Student's t" in " ".join(run.warnings)


def test_radar_is_drawn_in_its_own_units(near, bennu):
    drawn = frametie.charts.as_svg(frametie.charts.radar_plot(bennu.report))
    assert all(each in drawn for each in ("(101955) Bennu", "Delay (µs)", "Doppler shift (Hz)"))
    delays = frametie.charts.radar_plot(bennu.report, unit="sigma").vconcat[0].layer[1].data
    assert np.sqrt(np.mean(delays["y"] ** 2)) == pytest.approx(
        bennu.report.radar_fits[0].rms_sigmas
    )
    with pytest.raises(FrametieError, match="no radar of 433"):
        frametie.charts.radar_plot(bennu.report, 433)


def test_icarus_from_the_mpcs_file_alone(cli, data):
    cli("ingest", data / "near_earth" / "icarus.obs80")
    printed = cli("fit", 1566).out
    for expected in ("converged", "semi-major axis", "1.07787", "Doppler shift", "Found a first"):
        assert expected in printed
    early = cli("fit", 1566, "--until", 1949, "--json")  # seven plates of its discovery
    assert early["orbits"][0]["a_au"] == pytest.approx(1.078, abs=0.01)


def test_eros_in_1930_from_nothing(near, data, write):
    lines = (data / "ground" / "eros.obs80").read_text().splitlines()
    as_another = [f"99999{'':7}{line[12:]}" for line in lines if line[15:19] in ("1930", "1931")]
    near.load(write("unknown.obs", *as_another))
    found = near.fit([99999, 99998], progress=False)
    elements = [found.orbits[0].elements[name].value for name in ("a_au", "e", "i_deg")]
    assert elements == pytest.approx([1.458, 0.223, 10.83], abs=0.005)
    assert found.left_out == ["99998"]
    assert "99998" in " ".join(found.run.warnings)


def test_a_hundred_bodies_from_nothing(archive, data):
    archive.load(data / "ades/hundred_bodies.csv.gz")
    bodies = sorted(set(archive.observations()["body"].tolist()))
    whole = archive.fit(bodies, progress=False)
    assert (whole.run.state, len(bodies)) == ("converged", 102)
    assert len(whole.orbits) >= 0.95 * len(bodies)
    assert all(orbit.rejected < 0.05 * orbit.equations for orbit in whole.orbits)
    for body in whole.left_out:
        assert f"The orbit of {body} is undetermined, because" in " ".join(whole.run.warnings)

    # One opposition alone must give the same orbits, within its own errors.
    short = archive.fit(bodies, since="2020-08", until="2020-12", progress=False)
    known = {row["body"]: row for row in archive.elements(whole.run, epoch_jd=short.run.epoch_jd)}
    found = archive.elements(short.run)
    sigmas = [(row["a_au"] - known[row["body"]]["a_au"]) / row["sigma_a_au"] for row in found]
    assert len(sigmas) >= 30
    assert np.abs(sigmas).max() < 4

    # Beyond Neptune, on four nights in 16 years
    assert 35 < archive.fit("2003 QP91", progress=False).orbits[0].elements["a_au"].value < 50


def test_a_month_of_observations_converges_far_from_the_epoch(cli):
    cli("ingest", CASES / "one_month.psv")
    run = cli("solve", CASES / "one_month.toml", "--json")
    assert (run["state"], run["bodies"]) == ("converged", 1)
    (place,) = cli("predict", "one_month", 4, "2020-01-13", "--station", "089", "--json")[
        "predictions"
    ]
    assert place["dec_deg"] == pytest.approx(10.0750054, abs=0.5 / 3600)
    assert 30 < place["sigma_dec_mas"] < 300
