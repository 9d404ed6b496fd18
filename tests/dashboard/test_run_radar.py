"""The Run page's section on radar, with Bennu's real echoes."""

from frametie import Archive
from tests.dashboard.pages import failed, tables_of


def test_each_echo_is_listed_and_can_be_opened(page, data, db):
    with Archive(db.url) as archive:
        for name in ("bennu.obs80", "bennu.radar.tsv"):
            archive.load(data / f"near_earth/{name}")
        first = archive.fit("Bennu", yarkovsky=True, progress=False).radar[0]

    app = page("run", db, section="radar", observation=str(first["observation_id"]))
    assert not failed(app)
    summary, *_, echoes = tables_of(app)
    assert summary[["of", "obs.", "unit"]].to_numpy().tolist() == [
        ["delay", "22", "µs"],
        ["Doppler shift", "7", "Hz"],
    ]
    assert (len(echoes), echoes["residual"][0]) == (29, f"{first['residual']:+.2f}")
    for section in ("results", "residuals", "histogram", "statistics", "checks", "influence"):
        assert not failed(page("run", db, section=section)), section
