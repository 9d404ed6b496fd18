"""The JSON reply of the MPC's observations service, as a user may have saved it.

The reply is a list. Its first item has a key for each form that was asked for: `XML` and `OBS80`
hold a text, and `ADES_DF` and `OBS_DF` a list of rows. All hold the same observations.
"""

import io
import json
import re
from collections.abc import Callable
from functools import partial
from typing import IO, Any

from archive.base import text
from archive.base.errors import FrametieError, Problem
from archive.base.limits import TOO_DEEP
from archive.base.record import Reading, Record, Skipped
from archive.formats.mpc import ades, obs80

FORMS = ("XML", "ADES_DF", "OBS80", "OBS_DF")  # ADES first, since it keeps the errors
SIGNATURE = re.compile(rf'\s*(\[\s*)?\{{.*"({"|".join(FORMS)}|obs[tT]ime|obs80)"\s*:', re.S)


def read(content: IO[bytes], name: str, body: str | None = None) -> Reading:
    """A record's `line` is its place in the text or list within the reply."""
    try:
        readings = [_reading(item, body) for item in _items(json.loads(text.held(content, name)))]
    except RecursionError:
        raise FrametieError(f"{name} is {TOO_DEEP}.") from None
    except (ValueError, LookupError, TypeError, AttributeError) as error:
        raise FrametieError(
            f"{name} is not a whole reply of the MPC's observations service: {error}"
        ) from None
    yield Skipped(ades.MARKUP, sum(1 for _ in text.lines(content)))
    before = 0
    for reading in readings:
        last = before
        for item in reading():
            if isinstance(item, Record):
                item.line, item.lines = (last := before + item.line), 0
                yield item
            elif isinstance(item, Problem):
                yield item._replace(line=(last := before + item.line), lines=0)
            elif item.what != ades.MARKUP:
                yield item._replace(lines=0)
        before = last


def best_form(item: dict[str, Any]) -> str | None:
    return next((form for form in FORMS if item.get(form)), None)


def _items(reply: Any) -> list[dict[str, Any]]:
    """Without the HTTP status that ends the list. A bare list of rows is taken too."""
    items = [each for each in (reply if isinstance(reply, list) else [reply]) if each != 200]
    if all(item.keys().isdisjoint(FORMS) for item in items):
        return [{"OBS_DF" if "obs80" in items[0] else "ADES_DF": items}]
    return items


def _reading(item: dict[str, Any], body: str | None) -> Callable[[], Reading]:
    if (form := best_form(item)) is None:
        raise ValueError("it holds no observations")
    if form == "XML":
        return partial(ades.read_xml, io.BytesIO(item[form].encode(errors="replace")), body)
    if form == "ADES_DF":
        rows = [{k: "" if v is None else str(v) for k, v in row.items()} for row in item[form]]
        return partial(ades.read_mappings, rows, body)
    lines = item[form] if form == "OBS80" else "\n".join(row["obs80"] for row in item[form])
    return partial(obs80.read, lines.splitlines(), body)
