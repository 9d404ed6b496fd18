"""How a parameter's name, such as `eps_x`, is written for a reader, and what it means."""

import re
from collections.abc import Mapping
from typing import NamedTuple

# The name of each body that has one, by its number.
BodyNames = Mapping[str, str]


class Term(NamedTuple):
    text: str
    latex: str  # in math mode
    meaning: str


AXES = {
    "x": "the x axis, which points to the equinox",
    "y": "the y axis, which points to RA 6 h",
    "z": "the z axis, which points to the pole",
}
CLASSICAL = {
    "delta_a": Term("ΔA", r"\Delta A", "the correction to the equinox"),
    "delta_l": Term("ΔL", r"\Delta L", "the correction to the Sun's mean longitude"),
    "delta_obliquity": Term("Δε", r"\Delta\epsilon", "the correction to the obliquity"),
}
OF_A_FRAME = {
    **{
        f"eps_{axis}": Term(f"ε_{axis}", rf"\epsilon_{axis}", f"the rotation about {words}")
        for axis, words in AXES.items()
    },
    **{
        f"omega_{axis}": Term(f"ω_{axis}", rf"\omega_{axis}", f"the spin, or rate of ε_{axis}")
        for axis in AXES
    },
    "delta_d": Term("ΔD", r"\Delta D", "a constant error of the declinations"),
}
TERMS = {
    **OF_A_FRAME,
    **CLASSICAL,
    **{
        f"{name}_rate": Term(
            f"d{text}/dt", rf"\mathrm{{d}}{latex}/\mathrm{{d}}t", f"the rate of {text}"
        )
        for name, (text, latex, _) in CLASSICAL.items()
    },
    "k_n": Term(
        "k (others)", r"k_\mathrm{others}", "the factor on the other bodies' photocentre offsets"
    ),
    "bending": Term("(1 + γ)/2", r"(1 + \gamma)/2", "the factor on the Sun's light bending"),
    **{
        f"earth_{name}": Term(
            f"{text} (Earth)", rf"({latex})_\oplus", f"the Earth's orbit: {words}"
        )
        for name, text, latex, words in (
            ("de", "Δe", r"\Delta e", "the change of its eccentricity"),
            ("e_dr", "e Δr", r"e\,\Delta r", "the turn of its perihelion, times its eccentricity"),
            ("dl_dr", "Δl + Δr", r"\Delta l + \Delta r", "the change of the Earth's longitude"),
            ("dp", "Δp", r"\Delta p", "its tilt about the line of apsides"),
            ("dq", "Δq", r"\Delta q", "its tilt about the minor axis"),
        )
    },
}
OF_A_BODY = {
    "k": Term("k", "k", "the factor on the photocentre's offset towards the Sun"),
    "gm": Term("GM", "GM", "the mass, times the constant of gravitation"),
}
BODYS_OWN = re.compile(rf"({'|'.join(OF_A_BODY)})_(\d.*)")
SUBSETS_OWN = re.compile(rf"(.+)_({'|'.join(OF_A_FRAME)})")
OF_A_SUBSET = {
    "dk": Term("Δk", r"\Delta k", "what these observations add to each body's phase factor"),
    "bending": TERMS["bending"],
}
NAMED_FOR_A_SUBSET = re.compile(rf"({'|'.join(OF_A_SUBSET)})_([a-z].*)")
UNITS = {"km3/s2": "km³/s²", "au/d2": "au/d²"}


def body_label(body: str, names: BodyNames) -> str:
    """As "(1) Ceres", "(433)" or "1998 QE2"."""
    number = f"({body})" if body.isdigit() else body
    return f"{number} {names[body]}" if body in names else number


def body_of(parameter: str) -> str | None:
    """The body whose phase factor or mass this is."""
    return match[2] if (match := BODYS_OWN.fullmatch(parameter)) else None


def split(parameter: str, names: BodyNames | None = None) -> tuple[Term | None, str]:
    """A parameter's term, and the body or the subset's frame that it belongs to, if any."""
    if parameter in TERMS:
        return TERMS[parameter], ""
    if match := BODYS_OWN.fullmatch(parameter):
        return OF_A_BODY[match[1]], (names or {}).get(match[2], match[2])
    if match := SUBSETS_OWN.fullmatch(parameter):
        return OF_A_FRAME[match[2]], match[1].replace("_", " ")
    if match := NAMED_FOR_A_SUBSET.fullmatch(parameter):
        return OF_A_SUBSET[match[1]], match[2].replace("_", " ")
    return None, ""


def symbol(parameter: str, names: BodyNames | None = None) -> str:
    """As "ε_x", "k (Ceres)" or "ω_z (station 089)". A name that the user made up stays."""
    term, owner = split(parameter, names)
    if term is None:
        return parameter
    return f"{term.text} ({owner})" if owner else term.text


def meaning(parameter: str) -> str:
    """In a few words, or empty for a name that the user made up."""
    term, _ = split(parameter)
    return term.meaning if term else ""


def unit_symbol(unit: str) -> str:
    return UNITS.get(unit, unit)
