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

RESIDUAL = "Plate minus catalogue, in milliarcseconds"
# The headings of a plate's stars and positions, each with what it means if that needs saying.
PLATE_HEADINGS = {
    "line": ("line", "Its line in the sheet, or in the list of sources"),
    "residual_ra_mas": ("ΔRA cos δ (mas)", RESIDUAL),
    "residual_dec_mas": ("ΔDec (mas)", RESIDUAL),
    "left_out": ("left out", "Why the star is not in the fit"),
    **{f"{axis}_{unit}": (f"{axis} ({unit})", None) for axis in "xy" for unit in ("mm", "px")},
    "version": ("reduction", None),
    "sigma_mas": ("scatter (mas)", "Of the stars about the fit, in one coordinate"),
    "stars_used": ("stars used", None),
    "stars_rejected": ("stars rejected", None),
    "ra_deg": ("RA (°)", None),
    "dec_deg": ("Dec (°)", None),
    "rms_ra_mas": ("± RA (mas)", "The standard error of RA cos δ"),
    "rms_dec_mas": ("± Dec (mas)", "The standard error of Dec"),
    "observation_id": ("observation", "Its id among the archive's observations"),
    "reduced_by": ("by", None),
    "reduced_at": ("on", None),
}
PLATE_COLUMNS = {
    name: {**COLUMNS.get(name, {}), "label": label, "help": meaning}
    for name, (label, meaning) in PLATE_HEADINGS.items()
}
