"""What the Curate page and the Run page share of a curator's form."""

from typing import Any

import streamlit as st

from dashboard import widgets
from dashboard.connection import archive
from dashboard.outcomes import fresh
from frametie.api.data.curation import CHOICES, Act, OvertakenError, Review

# By the key of a correction that each one sets.
FOR_ANY = {
    "shift_time_s": "Shift the time (s)",
    "shift_ra_arcsec": "Shift RA (″; 1 s is 15″)",
    "shift_dec_arcsec": "Shift Dec (″)",
    "body": "Body",
    "station": "Station",
    "catalogue": "Catalogue",
    "mag": "Magnitude",
}
FOR_ONE = {"time": "Time (ISO)", "ra_deg": "RA (deg)", "dec_deg": "Dec (deg)"}
OF_RADAR = {
    "delay_us": "Delay (µs)",
    "rms_delay_us": "Its error (µs)",
    "doppler_hz": "Doppler shift (Hz)",
    "rms_doppler_hz": "Its error (Hz)",
}
OF_ANY_ECHO = ("shift_time_s", "body", "station", "time")
SEEN = "first seen"


def note_when_seen(selection: dict[str, Any], review: Review) -> None:
    """Remember how the archive stood when this selection was opened, or last acted on here."""
    if st.session_state.get(SEEN, [None])[0] != (opened := fresh(str(selection))):
        st.session_state[SEEN] = (opened, review.as_of)
    with st.container():  # always there, so that what follows keeps its state
        if refusal := st.session_state.pop("overtaken", None):
            widgets.message("error", refusal)


def ask_for_changes(review: Review, columns: int) -> dict[str, Any]:
    st.caption("Fill in only what changes. Times are on the observation's own scale.")
    places = st.columns(columns)
    typed = FOR_ANY | FOR_ONE if review.current == 1 else FOR_ANY
    if echo := _one_echo(review):
        typed = {key: typed[key] for key in OF_ANY_ECHO}
        given_in = {key for key in OF_RADAR if echo[key.removeprefix("rms_")] is not None}
        typed |= {key: label for key, label in OF_RADAR.items() if key in given_in}
    given: dict[str, Any] = {}
    for place, key in enumerate([*typed, *([] if echo else CHOICES)]):
        with places[place % columns]:
            if key in typed:
                given[key] = st.text_input(typed[key], key=_key(key)).strip()
            else:
                label = key.replace("_", " ").capitalize()
                given[key] = st.selectbox(label, CHOICES[key], None, key=_key(key), placeholder="")
    if not echo:
        given["negate_dec"] = st.checkbox("Change the sign of Dec", key=_key("negate_dec"))
    return {key: value for key, value in given.items() if value}


def ask_for_author() -> str | None:
    """Only where the server does not sign the act itself."""
    rights = archive().roles.mine()
    return None if rights.is_signed else st.text_input("Author", rights.user, key="author")


def correct(
    changes: dict[str, Any], reason: str, author: str | None, selection: dict[str, Any]
) -> Act:
    """Refused if someone else has corrected these rows since the visitor opened them."""
    try:
        return archive().curate.correct(
            changes, reason=reason, author=author, as_of=st.session_state[SEEN][1], **selection
        )
    except OvertakenError as error:
        del st.session_state[SEEN]  # now they are told
        st.session_state["overtaken"] = str(error)
        st.rerun()


def _one_echo(review: Review) -> dict[str, Any] | None:
    """The observation, if just one is in use and it is of radar."""
    echoes = (row for row in review.rows if row["technique"] == "radar" and not row["retired"])
    return next(echoes, None) if review.current == 1 else None


def _key(name: str) -> str:
    """A refusal empties the changes too, so that a second click does not force them through."""
    return f"{fresh(name)} {st.session_state[SEEN][1]}"
