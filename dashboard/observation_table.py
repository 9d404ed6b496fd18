"""Rows of observations as a table, with bodies by name and headings for a reader."""

from typing import Any

import pandas as pd
import streamlit as st

from dashboard import widgets
from dashboard.columns import COLUMNS
from dashboard.connection import archive

HEADINGS = {
    "tt": st.column_config.DatetimeColumn("time (TT)", help="Terrestrial Time"),
    "ra_deg": st.column_config.NumberColumn("RA (°)", format="%.7f"),
    "dec_deg": st.column_config.NumberColumn("Dec (°)", format="%.7f"),
    "delay_us": st.column_config.NumberColumn("delay (µs)"),
    "doppler_hz": st.column_config.NumberColumn("Doppler shift (Hz)"),
    "range_rate_km_d": st.column_config.NumberColumn("range rate (km/d)"),
}


def observation_table(rows: list[dict[str, Any]], name: str, **options: Any) -> Any:
    """A column that is empty throughout is left out. Returns what `widgets.table` does."""
    data = pd.DataFrame(rows).drop(columns="source_id").dropna(axis="columns", how="all")
    labels = archive().body_labels(set(data["body"]))
    shown = [column for column in data if column != "simulated" or data[column].any()]
    return widgets.table(
        data.assign(body=data["body"].map(labels)),
        name,
        column_config=COLUMNS | HEADINGS,
        column_order=shown,
        **options,
    )
