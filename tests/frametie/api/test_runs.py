"""What the API reads from runs, where the commands' own tests do not reach."""

import io

import pytest

from frametie import Archive, FrametieError, charts


@pytest.fixture(scope="module")
def archive(new_url):
    with Archive(new_url()) as archive:
        archive.solve("simulated/demo")
        yield archive


def test_each_result_has_a_short_repr_and_a_rich_one(archive):
    results = [
        archive.run(1),
        archive.report(1),
        archive.resample(1),
        archive.diff(1, 1),
        archive.residual_summary(1),
        archive.compare(1),
    ]
    for result in results:
        assert len(repr(result)) < 150
        assert "simulated" in result._repr_html_().lower()
        assert "<table>" in result._repr_html_()


def test_an_export_goes_to_a_stream_as_csv(archive):
    stream = io.BytesIO()
    assert archive.export_run(1, "parameters", stream) == "csv"
    assert stream.getvalue().startswith(b"parameter,value,sigma,")


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda a: a.compare([1]), "`runs` must be a Run"),
        (lambda a: a.compare(1, form="euler"), "'axes' or 'classical'"),
        (lambda a: a.predict(1, 1, "1992-01-01", step="1d"), "Give either"),
        (lambda a: a.residual_summary(1, body=433), "no orbit of 433"),
        (lambda a: a.delete_runs("simulated/demo@"), "Say which version"),
        (lambda a: a.delete_runs(1, 99), "There is no run 99"),
        (lambda a: charts.forest_plot(a.run(1)), "must be a Comparison"),
        (lambda a: charts.forest_plot(a.compare(1), ["eps_q"]), "No tie has eps_q"),
        (lambda a: charts.body_influence(a.resample(1), "eps_q"), "has no eps_q"),
    ],
)
def test_a_wrong_call_says_what_is_wrong(archive, call, message):
    with pytest.raises(FrametieError, match=message):
        call(archive)
    assert len(archive.runs()) == 1
