"""The Run page's section on radar, with Bennu's real echoes."""

from frametie import Archive
from tests.dashboard.pages import failed, fill, press, tables_of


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

    (action,) = (each for each in app.radio if each.label == "What to do with it")
    action.set_value("correct").run()
    assert "RA (deg)" not in [each.label for each in app.text_input]
    assert not failed(
        press(fill(app, {"Its error (µs)": "77", "Reason": "a test"}), "Correct only")
    )
    with Archive(db.url) as archive:
        assert archive.observations(kinds="delay")["rms_delay_us"].tolist().count(77) == 1

    for section in ("results", "residuals", "histogram", "statistics", "checks", "influence"):
        assert not failed(page("run", db, section=section)), section
