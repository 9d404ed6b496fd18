"""Choosing the positions of plates for a report to the MPC."""

import math
from collections import Counter, defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from datetime import timedelta
from types import SimpleNamespace
from typing import IO, Any

from sqlalchemy import Connection, func, null, select

from archive.base.errors import FrametieError, name_some
from archive.base.selection import Query
from archive.base.timescales import from_tt
from archive.catalogues.lookup import list_catalogues
from archive.catalogues.mpc_names import by_spelling, mpc_name
from archive.db.bulk import among
from archive.export.rows import CannotHoldError, Moment
from archive.export.submission import Block, Header, optical, write_submission
from archive.formats.fields import MJD_ZERO
from archive.plates.adding import SIMULATED_PREFIX
from archive.plates.exposures import Series, load_exposures
from archive.plates.images import measurements_of
from archive.plates.solutions import newest_solution, result_of
from archive.query.conditions import query_condition
from archive.schema.curation import retired
from archive.schema.observations import duplicate, observation
from archive.schema.plates import exposure, plate, reduction, reduction_position, reduction_star
from archive.schema.reference import designation
from archive.schema.sources import source

MPC_FORMATS = ("obs80", "ades", "mpc-json", "rwo")  # in which the MPC's holdings reach us
SIMULATED_COMMENT = "SIMULATED: these plates were never taken. Do not send this to the MPC."


@dataclass
class Submitted:
    written: int = 0
    remeasurements: int = 0
    simulated: bool = False
    left_out: Counter[str] = field(default_factory=Counter)
    warnings: list[str] = field(default_factory=list)


def write_report(
    connection: Connection,
    query: Query,
    header: Header,
    format: str,
    out: IO[bytes],
    remeasurements: bool = False,
    unknown: bool = False,
) -> Submitted:
    """Simulated plates are reported only if no real one is selected, and are then labelled."""
    if query.all:
        raise FrametieError("Leave out `all`: a report holds only current positions.")
    rows = _positions(connection, query)
    if unknown:
        rows += _unknown_objects(connection, query)
    done = Submitted(simulated=bool(rows) and all(map(_is_simulated, rows)))
    published, names = _published(connection, rows), _catalogue_names(connection, header)
    blocks, kept = defaultdict(list), []
    days, seconds = from_tt([row.tt for row in rows], "UT")
    for row, mjd, second in zip(rows, days.tolist(), seconds.tolist(), strict=True):
        try:
            _check(row, done.simulated, row.id in published and not remeasurements)
            remark = "SIMULATED. " * done.simulated + f"Plate {row.plate}, exposure {row.exposure}."
            name = names.get(written := row.catalogue or "") or by_spelling(written)
            moment = Moment(MJD_ZERO + timedelta(mjd), second)
            fields = optical(row, moment, name or "UNK", remark, row.id in published)
        except CannotHoldError as cause:
            done.left_out[str(cause)] += 1
            continue
        if name is None and not done.simulated:
            raise FrametieError(
                f"The MPC's name for the catalogue {written!r} is not known. Give it in the "
                f'header, under [catalogues], as "{written}" = "Gaia3" or the like.'
            )
        blocks[Block(row.station, row.technique, row.telescope, row.observer)].append(fields)
        kept.append(row)
    if not kept:
        why = "".join(f" {n:,} left out: {cause}." for cause, n in done.left_out.items())
        raise FrametieError(f"These plates have no position to report.{why}")

    done.written, done.remeasurements = len(kept), sum(row.id in published for row in kept)
    if done.simulated:
        header = header.replace(comments=[SIMULATED_COMMENT, *header.comments])
    else:
        done.warnings += _unchecked(connection, {row.body for row in kept if not row.label})
    if len(telescopes := sorted({block.telescope or "" for block in blocks} - {""})) > 1:
        done.warnings.append(
            f"The header describes one telescope, and these plates name {name_some(telescopes)}."
        )
    write_submission(blocks, header, format, out)
    return done


def _is_simulated(row: Any) -> bool:
    return bool(row.plate.startswith(SIMULATED_PREFIX))


def _check(row: Any, simulated: bool, is_published: bool) -> None:
    if _is_simulated(row) != simulated:
        raise CannotHoldError("simulated")
    if len(row.station) != 3:
        raise CannotHoldError("from a station with no MPC code")
    if is_published:
        raise CannotHoldError("at the MPC already (--remeasurements reports them)")


def _positions(connection: Connection, query: Query) -> list[Any]:
    """The selected observations that came from plates, as curators have corrected them."""
    first = select(*reduction_position.c["reduction_id", "observation_id"]).cte(recursive=True)
    lineage = first.union_all(
        select(first.c.reduction_id, retired.c.replacement_id).where(
            retired.c.observation_id == first.c.observation_id, retired.c.why == "replaced"
        )
    )
    stars = select(func.count(reduction_star.c.star.distinct())).where(
        reduction_star.c.reduction_id == reduction.c.id, ~reduction_star.c.rejected
    )
    o = observation.c
    selected = select(o.id).where(query_condition(connection, query)).correlate(None)
    rows = (
        select(
            *o["id", "designation", "station", "technique", "tt", "ra_deg", "dec_deg", "catalogue"],
            *o["rms_time_s", "rms_ra_mas", "rms_dec_mas", "rms_corr"],
            *(designation.c.body, null().label("label"), plate.c.telescope, plate.c.observer),
            (plate.c.archive + "/" + plate.c.number).label("plate"),
            *(exposure.c.number.label("exposure"), exposure.c.duration_s, reduction.c.sigma_mas),
            stars.scalar_subquery().label("stars"),
        )
        .select_from(observation.join(designation))
        .join(lineage, lineage.c.observation_id == o.id)
        .join(reduction, reduction.c.id == lineage.c.reduction_id)
        .join(exposure, exposure.c.id == reduction.c.exposure_id)
        .join(plate, plate.c.id == exposure.c.plate_id)
        .where(o.id.in_(selected))
        .order_by(func.length(designation.c.body), designation.c.body, o.tt)
    )
    return list(connection.execute(rows))


def _unknown_objects(connection: Connection, query: Query) -> Iterator[Any]:
    """Those on the selection's plates, by each one's newest reduction."""
    given = {key: value for key, value in query.given().items() if key in Series.model_fields}
    exposures = load_exposures(connection, Series.from_mapping(given, "the selection"))
    for each in measurements_of(connection, exposures):
        if not (targets := each.unknown_objects):
            continue
        stored = newest_solution(each)
        result = result_of(each, stored.sides, targets)
        assert result.targets.covariance_mas2 is not None
        for i, ((ra_ra, ra_dec), (_, dec_dec)) in enumerate(result.targets.covariance_mas2):
            yield SimpleNamespace(
                **{key: getattr(each.row, key) for key in ("station", "tt", "plate", "telescope")},
                **{key: getattr(each.row, key) for key in ("observer", "duration_s", "rms_time_s")},
                id=None,
                label=targets[i].designation,
                exposure=each.row.number,
                technique=each.listed.technique if each.listed else "photographic",
                ra_deg=float(result.targets.ra_deg[i]),
                dec_deg=float(result.targets.dec_deg[i]),
                rms_ra_mas=math.sqrt(ra_ra),
                rms_dec_mas=math.sqrt(dec_dec),
                rms_corr=ra_dec / math.sqrt(ra_ra * dec_dec),
                catalogue=stored.catalogue.name,
                sigma_mas=result.sigma_mas,
                stars=result.star_counts[0],
            )


def _from_the_mpc() -> Any:
    theirs = select(source.c.id).where(among(source.c.format, MPC_FORMATS), ~source.c.simulated)
    return observation.c.source_id.in_(theirs)


def _published(connection: Connection, rows: Sequence[Any]) -> set[int]:
    """The ids of the rows of which a file from the MPC has a copy."""
    ours = among(duplicate.c.preferred_id, [row.id for row in rows if row.id])
    copies = select(duplicate.c.preferred_id).join(
        observation, observation.c.id == duplicate.c.observation_id
    )
    return set(connection.scalars(copies.where(ours, _from_the_mpc())))


def _unchecked(connection: Connection, bodies: set[str]) -> list[str]:
    held = select(designation.c.body).join_from(observation, designation).distinct()
    known = connection.scalars(held.where(among(designation.c.body, bodies), _from_the_mpc()))
    if not (unknown := sorted(bodies - set(known))):
        return []
    return [
        f"The archive has none of the MPC's observations of {name_some(unknown)}, so it cannot "
        "tell whether these positions are published. Run `frametie fetch` for those bodies first."
    ]


def _catalogue_names(connection: Connection, header: Header) -> dict[str, str | None]:
    told = {name.casefold(): theirs for name, theirs in header.catalogues.items()}
    names = {
        each.name: told.get(each.name.casefold())
        or (None if each.simulated else mpc_name(connection, each))
        for each in list_catalogues(connection)
    }
    return {**header.catalogues, **names}
