"""The radar fields of ADES: a delay in seconds with its error in µs, or a Doppler shift in Hz."""

from decimal import Decimal

from archive.base.record import Record
from archive.formats import fields
from archive.formats.containers.cells import boolean
from archive.formats.radar import echoes

NAMES = ("trx", "rcv", "delay", "rmsDelay", "doppler", "rmsDoppler", "com", "frq")
VALUES: dict[echoes.Quantity, tuple[str, str, int]] = {  # the fields, and the value's scale
    "delay_us": ("delay", "rmsDelay", 1_000_000),
    "doppler_hz": ("doppler", "rmsDoppler", 1),
}


def is_radar(row: dict[str, str]) -> bool:
    return not row.keys().isdisjoint(("trx", "rcv", "delay", "doppler"))


def records(line: int, row: dict[str, str], designations: tuple[str, ...]) -> list[Record]:
    """Use up the row's fields. The rest become the records' spare.

    The standard wants one value to a row, but tables made from the MPC's pairs may have both.
    """
    if missing := [name for name in ("trx", "rcv", "obsTime") if name not in row]:
        raise ValueError(f"{', '.join(missing)} must be given")
    if row.keys().isdisjoint(("delay", "doppler")):
        raise ValueError("a radar observation needs a delay or a doppler")
    receiver, transmitter = (row.pop(name).removesuffix(".0") for name in ("rcv", "trx"))
    epoch, frequency = echoes.epoch(row.pop("obsTime")), echoes.frequency(row.pop("frq", ""))
    from_centre = boolean(row.pop("com", "1").removesuffix(".0"), "com")  # the standard's default
    found = []
    for quantity, (name, error, scale) in VALUES.items():
        if name in row:
            written = repr(fields.number(row.pop(name), name, -1e9, 1e9))
            found.append(
                echoes.echo(
                    line,
                    designations,
                    epoch,
                    quantity,
                    float(Decimal(written) * scale),
                    fields.number(row.pop(error, ""), error, 0, 1e9),
                    receiver=receiver,
                    transmitter=transmitter,
                    bounce="centre" if from_centre else "surface",
                    frequency_mhz=frequency,
                )
            )
    for record in found:
        record.spare = dict(row) or None
    return found
