import numpy as np
import pytest
from astropy.table import Table

import frametie


@pytest.fixture(scope="module")
def solved(new_database):
    database = new_database()
    with frametie.Archive(database.url) as archive:
        yield database.url, archive, archive.solve("simulated/demo")


@pytest.mark.parametrize("suffix", ["csv", "ecsv", "parquet", "vot"])
def test_astropy_reads_each_table_back(cli, solved, tmp_path, suffix):
    url, archive, run = solved
    for what, column, unit in [
        ("residuals", "residual_mas", "mas"),
        ("orbits", "vx_au_d", "AU/d"),
        ("parameters", "value", None),
    ]:
        path = tmp_path / f"{what}.{suffix}"
        cli("runs", "export", run.id, what, "-o", path, "--db", url)
        read, ours = (
            Table.read(path, format="votable" if suffix == "vot" else None),
            getattr(archive, what)(run),
        )
        assert read.colnames == ours.colnames
        assert np.array_equal(read[column], ours[column])
        assert "simulated" in read.colnames
        assert suffix == "csv" or read[column].unit == unit


def test_the_tables_agree_with_the_run(solved):
    _, archive, run = solved
    residuals, parameters = archive.residuals(run), archive.parameters(run.label)
    assert (len(residuals), residuals["rejected"].sum()) == (run.equations, run.rejected)
    assert set(residuals["axis"]) == {"ra", "dec", "scan"}
    assert len(archive.orbits(run)) == run.bodies
    assert parameters["cov_eps_x"][0] == pytest.approx(run.parameters["eps_x"].sigma ** 2)
    assert len(archive.observations(simulated="only")) == run.observations
    assert len(archive.observations()) == 0


def test_the_latex_table(cli, solved):
    url, _, run = solved
    latex, eps_x = cli("runs", "export", run.id, "latex", "--db", url).out, run.parameters["eps_x"]
    assert r"\caption{Simulated data. ICRS minus DE200" in latex
    both = rf"${eps_x.value:.1f} \pm {eps_x.sigma:.1f}$ & ${run.jackknife_sigmas['eps_x']:.1f}$"
    assert rf"$\epsilon_x$ & {both} & mas \\" in latex
    assert "Ceres" not in latex
    assert "$k$ (Ceres) &" in cli("runs", "export", run.id, "latex", "--all", "--db", url).out


def test_json_says_what_was_written(cli, solved, tmp_path):
    url, _, run = solved
    path, export = tmp_path / "orbits.ecsv", ("runs", "export", "--db", url, run.id)
    said = cli(*export, "orbits", "-o", path, "--json")
    assert said == {"run": run.label, "file": str(path), "format": "ecsv"}
    assert len(Table.read(path)) == run.bodies
    assert "no --format" in cli(*export, "latex", "--format", "csv", status=2).err
