"""The charts that the dashboard draws, for notebooks and scripts too.

Each function takes a result of the API and returns an Altair chart, which a notebook shows.

>>> chart = frametie.charts.forest_plot(archive.compare("simulated/demo"))
>>> "Folkner 1994" in frametie.charts.as_svg(chart)
True
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from frametie.charts.correlations import correlation_matrix
    from frametie.charts.coverage import sky_map, timeline
    from frametie.charts.cutouts import cutout
    from frametie.charts.files import as_svg, save
    from frametie.charts.influence import influence_plot
    from frametie.charts.maps import error_map
    from frametie.charts.plates import plate_field
    from frametie.charts.radar import radar_plot
    from frametie.charts.resampling import body_influence, error_ratios
    from frametie.charts.residuals import phase_correction, residual_histogram, residual_plot
    from frametie.charts.sightings import finding_chart
    from frametie.charts.sweeps import sweep_plot
    from frametie.charts.ties import error_ellipses, forest_plot, ties_in_time

__all__ = [
    "as_svg",
    "body_influence",
    "correlation_matrix",
    "cutout",
    "error_ellipses",
    "error_map",
    "error_ratios",
    "finding_chart",
    "forest_plot",
    "influence_plot",
    "phase_correction",
    "plate_field",
    "radar_plot",
    "residual_histogram",
    "residual_plot",
    "save",
    "sky_map",
    "sweep_plot",
    "ties_in_time",
    "timeline",
]

# Imported on first use, so that a page does not wait for what it does not draw.
_HOMES = {
    "as_svg": "files",
    "body_influence": "resampling",
    "correlation_matrix": "correlations",
    "cutout": "cutouts",
    "error_ellipses": "ties",
    "error_map": "maps",
    "error_ratios": "resampling",
    "finding_chart": "sightings",
    "forest_plot": "ties",
    "influence_plot": "influence",
    "phase_correction": "residuals",
    "plate_field": "plates",
    "radar_plot": "radar",
    "residual_histogram": "residuals",
    "residual_plot": "residuals",
    "save": "files",
    "sky_map": "coverage",
    "sweep_plot": "sweeps",
    "ties_in_time": "ties",
    "timeline": "coverage",
}


def __getattr__(name: str) -> Any:
    if name not in _HOMES:
        raise AttributeError(f"module 'frametie.charts' has no attribute {name!r}")
    return getattr(import_module(f"{__name__}.{_HOMES[name]}"), name)


def __dir__() -> list[str]:
    return __all__
