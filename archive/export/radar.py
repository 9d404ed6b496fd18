"""Writing radar as the MPC's pairs and as ADES."""

import json
from decimal import Decimal

from archive.export.rows import CannotHoldError, Row

# In the schema's order.
ADES_COLUMNS = """
    permID provID trkSub obsID trx rcv prog obsTime doppler rmsDoppler delay rmsDelay logSNR com frq
    ref remarks
""".split()  # noqa: SIM905


def check(row: Row) -> None:
    if row.range_rate_km_d is not None:
        raise CannotHoldError("range rates, whose frequency is not known")
    if row.caveat is not None:
        raise CannotHoldError(f"radar with the caveat '{row.caveat}'")
    if len(row.transmitter) != 3:
        raise CannotHoldError("from a station with no MPC code")


def pair(row: Row, start: str, date: str, lost: set[str]) -> str:
    """`start` is columns 1–12. `archive.formats.radar.pairs` has the rest."""
    spare = json.loads(row.spare or "{}")
    note = spare.pop("note") if len(str(spare.get("note", ""))) == 1 else " "
    lost.update(["spare fields"] if spare else [])

    def digits(value: float | None, before: int, after: int) -> str:
        if value is None:
            return " " * (before + after)
        written = f"{abs(value):.{after}f}"
        lost.update(["digits of the echo"] if float(written) != abs(value) else [])
        whole, decimals = written.split(".")
        if len(whole) > before or (value and not float(written)):
            raise CannotHoldError("radar with a value that its columns cannot hold")
        return whole.rjust(before) + decimals.rstrip("0").ljust(after)

    sign = " " if row.doppler_hz is None else "-" if row.doppler_hz < 0 else "+"
    values = digits(row.delay_us, 11, 4) + sign + digits(row.doppler_hz, 10, 4)
    bounce = "C" if row.bounce == "centre" else "S"
    errors = bounce + digits(row.rms_delay_us, 10, 4) + digits(row.rms_doppler_hz, 11, 4)
    frequency, stations = digits(row.frequency_mhz, 5, 7), f"{row.transmitter:9}{row.station}"
    return (
        f"{start} {note}R{date:17}{values}{frequency[:6]}{stations}\n"
        f"{start} {note}r{date:17}{errors}{frequency[6:]}{stations}\n"
    )


def ades_fields(row: Row, lost: set[str]) -> dict[str, str]:
    """Without the body, the time and the spare fields."""
    if row.frequency_mhz is None:
        raise CannotHoldError("radar whose frequency is not known")

    def within(value: float, width: int, power: int = 0) -> str:
        exact = Decimal(repr(value)).scaleb(power)
        decimals = max(width - len(str(abs(int(exact)))) - 1, 0)
        written = f"{round(exact, decimals).normalize():f}"
        lost.update(["digits of the echo"] if Decimal(written) != exact else [])
        if len(written.lstrip("-")) > width or (value and not Decimal(written)):
            raise CannotHoldError("radar with a value that its field cannot hold")
        return written

    if row.kind == "delay":
        value = {"delay": within(row.delay_us, 14, -6), "rmsDelay": within(row.rms_delay_us, 6)}
    else:
        value = {"doppler": within(row.doppler_hz, 13), "rmsDoppler": within(row.rms_doppler_hz, 6)}
    return value | {
        "trx": row.transmitter,
        "rcv": row.station,
        "com": "1" if row.bounce == "centre" else "0",
        "frq": within(row.frequency_mhz, 16),
    }
