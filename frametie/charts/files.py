"""Charts as files for a journal: SVG, PDF and PNG, on white. Nothing is fetched to draw them."""

import re
from io import IOBase
from pathlib import Path
from typing import Literal, get_args

import vl_convert

from archive.base.errors import FrametieError
from frametie.api.arguments import checked
from frametie.api.output import Output, writing
from frametie.charts.style import Chart

Format = Literal["svg", "pdf", "png"]

PNG_DPI = 300
TEXT = re.compile(r"(?<=>)[^<]+(?=<)")
SUBSCRIPT = re.compile(r"([εωσ])_([xyz0])\b")


@checked
def as_svg(chart: Chart) -> str:
    """A chart as the text of an SVG file.

    >>> frametie.charts.as_svg(frametie.charts.forest_plot(archive.compare()))[:4]
    '<svg'
    """
    svg = vl_convert.vegalite_to_svg(
        chart.to_dict() | {"background": "white"}, allowed_base_urls=[]
    )
    # Vega cannot set a subscript, so the x of ε_x is lowered here. So is the 0 of σ₀, for which
    # the font has no glyph.
    lowered = r'\1<tspan baseline-shift="sub" font-size="75%">\2</tspan>'
    return TEXT.sub(lambda text: SUBSCRIPT.sub(lowered, text[0].replace("σ₀", "σ_0")), svg)


@checked
def save(chart: Chart, output: Output, format: Format | None = None) -> None:
    """Write a chart to a file or a binary stream, as SVG, PDF, or PNG at 300 dots per inch.

    The format follows the file's name, unless it is given.

    >>> frametie.charts.save(frametie.charts.forest_plot(archive.compare()), "tie.pdf")
    >>> Path("tie.pdf").read_bytes()[:4]
    b'%PDF'
    """
    named = "" if isinstance(output, IOBase) else Path(output).suffix.lower().removeprefix(".")
    if (wanted := format or named) not in get_args(Format):
        raise FrametieError(f"Cannot tell what to write to {output}: name it .svg, .pdf or .png.")
    svg = as_svg(chart)
    with writing(output) as out:
        if wanted == "pdf":
            out.write(vl_convert.svg_to_pdf(svg))
        elif wanted == "png":
            out.write(vl_convert.svg_to_png(svg, ppi=PNG_DPI))
        else:
            out.write(svg.encode())
