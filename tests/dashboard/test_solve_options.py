"""The Solve form's noise model and further unknowns."""

from solver.spec.text import read_typed_spec
from tests.dashboard.pages import failed, text_of


def changed(widget, value):
    app = widget.set_value(value).run()
    assert not failed(app), text_of(app)
    return read_typed_spec(app.text_area("toml").value)


def test_the_noise_model(db, page):
    app = page("solve", db, **{"from": "blank"})
    changed(app.selectbox("spec.noise.errors"), "supplied")
    changed(app.checkbox("spec.noise.crowded_nights"), False)
    changed(app.text_input("spec.noise.series_correlation"), "0.3")
    noise = changed(app.selectbox("spec.noise.consortia"), "correlated").noise
    assert (noise.transit_correlation, noise.series_correlation) == ("fit", 0.3)
    assert not noise.crowded_nights
    assert changed(app.selectbox("spec.noise.consortia"), "mean").noise.transit_correlation == 0


def test_masses_frames_and_a_map_come_and_go(db, page):
    app = page("solve", db, **{"from": "blank"})
    changed(app.text_input("spec.masses.fit"), "1, 4")
    changed(app.selectbox("map degree"), 2)
    spec = changed(app.checkbox("catalogue frames"), True)
    assert (spec.masses.fit, spec.maps[0].degree) == (("1", "4"), 2)
    assert [frame.each for frame in spec.frames] == ["catalogue"]
    changed(app.selectbox("map degree"), 0)
    spec = changed(app.checkbox("catalogue frames"), False)
    assert spec.maps == spec.frames == ()
