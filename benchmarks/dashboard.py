"""Draw every page of the dashboard: on the real data, and with a million simulated residuals.

AppTest runs a page's script, queries included. The browser's own drawing is not timed.
"""

import argparse
import ast
import json
import os
import time
from collections.abc import Iterator
from pathlib import Path

from sqlalchemy import select
from streamlit.testing.v1 import AppTest

from archive.admin.database import open_database
from archive.schema.runs import residual
from benchmarks.common import ROOT, frametie, scratch
from dashboard.views.run import SECTIONS
from dashboard.views.run_residuals import AGAINST
from solver.spec.definition import load_spec
from tests.dashboard.pages import failed, text_of

STATIONS = ("089", "568", "675", "689", "691", "703", "704", "809", "950", "G96")
SERIES = """
[[campaign.series]]
instrument = "ground"
station = "{station}"
bodies = {bodies}
since = 1961
until = 1999
per_opposition = {nights}
within_deg = 60
sigma_mas = {sigma_mas}
"""


def large_spec(path: Path, nights: int) -> Path:
    """Ten busy stations, and one that is too small to have a stored summary."""
    campaign = load_spec("simulated/demo").campaign
    assert campaign is not None
    bodies = json.dumps(campaign.series[0].bodies)
    series = (
        SERIES.format(station=code, bodies=bodies, nights=n, sigma_mas=50 + 20 * i)
        for i, (code, n) in enumerate({**dict.fromkeys(STATIONS, nights), "024": 5}.items())
    )
    path.write_text('[noise]\nerrors = "supplied"\n[phase]\nothers = 0.7\n' + "".join(series))
    return path


def view_names() -> list[str]:
    """Read from the script, since importing it would draw a page."""
    statements = ast.parse((ROOT / "dashboard/app.py").read_text("utf-8")).body
    assigned = {ast.unparse(s.targets[0]): s.value for s in statements if isinstance(s, ast.Assign)}
    return list(ast.literal_eval(assigned["VIEWS"]))


def addresses(small_station: str, observation_id: int) -> Iterator[tuple[str, dict[str, str]]]:
    yield from ((view, {}) for view in view_names())
    yield from (("run", {"section": section}) for section in SECTIONS)
    for choice in (
        *({"against": against} for against in AGAINST),
        {"body": "4"},
        {"station": "089"},
        {"station": small_station},
        {"body": "4", "station": "089"},
        {"observation": str(observation_id)},
    ):
        yield "run", {"section": "residuals", **choice}


def draw(view: str, address: dict[str, str]) -> str:
    script = (
        "from dashboard.widgets import errors_as_messages\n"
        "with errors_as_messages():\n"
        f"    from dashboard.views.{view} import show\n"
        "    show()"
    )
    app = AppTest.from_string(script, default_timeout=300)
    app.query_params.update(address)
    start, cpu = time.perf_counter(), time.process_time()
    app.run()
    seconds, cpu = time.perf_counter() - start, time.process_time() - cpu
    return f"FAILED: {text_of(app)}" if failed(app) else f"{seconds:5.2f} s ({cpu:.2f} s CPU)"


def time_pages(run: dict[str, int], small_station: str) -> None:
    """The pages open on the newest run. The CPU time is without the database server's."""
    print(f"{run['equations']:,} residuals; the first visit, and the second")
    with open_database(os.environ["FRAMETIE_DB"]) as database, database.engine.connect() as opened:
        one = select(residual.c.observation_id).where(residual.c.run_id == run["run"]).limit(1)
        for view, address in addresses(small_station, opened.scalars(one).one()):
            name = " ".join([view, *address.values()])
            print(f"  {name:32} {draw(view, address)}  {draw(view, address)}", flush=True)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--nights", type=int, default=38, help="of a station at each opposition")
    nights = parser.parse_args().nights
    with scratch() as folder:
        frametie("solve", "simulated/demo")  # something to differ from
        frametie("reproduce", "batrakov", "--output", folder / "reproduction.html")
        demo = json.loads(frametie("demo", "--json").output)
        print("Simulated data," if demo["simulated"] else "Real data,", end=" ")
        time_pages(demo, "248")
        large = frametie("solve", large_spec(folder / "large.toml", nights), "--json")
        print("Simulated data,", end=" ")
        time_pages(json.loads(large.output), "024")


if __name__ == "__main__":
    main()
