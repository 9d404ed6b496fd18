"""How tables show the columns of observations and plates. Their downloads keep every digit."""

import streamlit as st

DIGITS = {
    "%.7f": ("ra_deg", "dec_deg"),
    "%.4f": ("x_mm", "y_mm"),
    "%.2f": ("x_px", "y_px"),
    "%.1f": ("residual_arcsec", "remaining_arcsec"),
    "%.0f": ("sigma_mas", "rms_ra_mas", "rms_dec_mas", "residual_ra_mas", "residual_dec_mas"),
}
COLUMNS = {
    name: st.column_config.NumberColumn(format=format)
    for format, names in DIGITS.items()
    for name in names
}
