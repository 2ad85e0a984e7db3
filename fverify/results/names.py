"""What a column's header means: its name in the forms that we look for, and its unit."""

import math
import re
from collections.abc import Sequence
from dataclasses import dataclass

LENGTHS = {"m": 1.0, "meter": 1.0, "metre": 1.0, "km": 1e3, "dm": 0.1, "cm": 1e-2, "mm": 1e-3}
LENGTHS |= {"um": 1e-6, "µm": 1e-6, "μm": 1e-6, "micron": 1e-6, "nm": 1e-9, "pm": 1e-12}
LENGTHS |= {"millimeter": 1e-3, "millimetre": 1e-3, "in": 0.0254, "inch": 0.0254, "ft": 0.3048}
TIMES = {"s": 1.0, "sec": 1.0, "second": 1.0, "seconds": 1.0, "min": 60.0, "h": 3600.0, "ms": 1e-3}
TIMES |= {"us": 1e-6, "µs": 1e-6, "μs": 1e-6, "ns": 1e-9, "ps": 1e-12}
ANGLES = {"rad": 1.0, "radian": 1.0, "mrad": 1e-3, "urad": 1e-6, "µrad": 1e-6, "μrad": 1e-6}
ANGLES |= dict.fromkeys(("deg", "degree", "°", "º"), math.pi / 180)
ANGLES |= {f"{a}/{b}": LENGTHS[a] / LENGTHS[b] for a in LENGTHS for b in ("m", "mm", "in")}
FREQUENCIES = {f"{prefix}hz": 2 * math.pi * 1000**k for k, prefix in enumerate(["", *"kmgt"])}
FREQUENCIES |= dict.fromkeys(
    ("hertz", "cps", "cycles", "cycles/s", "cycles/sec", "cycles/time", "cyc/s", "rev/s"),
    2 * math.pi,
)
FREQUENCIES |= dict.fromkeys(("rpm", "cpm", "rev/min", "cycles/min"), 2 * math.pi / 60)
_UNITS = {*LENGTHS, *ANGLES, *FREQUENCIES, "rad/s", "rad/sec", "rad/time", "1/s"}
_NO_UNIT = ("", "-", "1", "a.u.", "none")

_NOT_THE_SOLVERS = (
    "exact|exa|ex|analytical|analytic|anal|ana|true|truth|reference|ref|mms|manufactured|theory"
    "|theoretical|expected|target|errors|error|err|difference|diff|delta|residual|abs|rel"
    "|magnitude|mag|norm|total|sum|initial|init|ic"
)
_THE_SOLVERS = (
    "fem|fea|fe|fd|fdm|numerical|numeric|num|approximate|approx|computed|comp|calculated|calc"
    "|solver|sim|h"
)
_FILLERS = {"nodal", "directional", "axis", "component", "field", "vector", "spatial", "of", "in"}
_FAMILIES = {
    "u": "u|disp|displ|displacements?|deformation|translation|solution|value|d|t",
    "x": "x|points?|coords?|coor|coordinates?|loc|location|pos|position|nodes",
    "r": "ur|rot|rotations?|r|theta|phi|angle",
}


@dataclass(frozen=True)
class Name:
    """`forms` holds the header's letters and digits, and a form such as ``u.y`` for a component.

    `stem` is the first word of a header such as ``w_new``, which may or may not be that quantity.
    """

    forms: frozenset[str]
    stem: str
    unit: str


def unit_of(text: str) -> str | None:
    """The unit that a cell names; empty for no unit, and `None` if the cell is something else."""
    plain = text.strip(" []()").lower()
    return (
        ""
        if plain in _NO_UNIT
        else next((u for u in (plain, plain[:-1]) if u in _UNITS and plain in (u, u + "s")), None)
    )


def _without_unit(header: str) -> tuple[str, str]:
    header = re.sub(r"@.*|\((?:x|x, ?y|:[^)]*)\)", "", header[:200]).strip()
    header = re.sub(r"^[cf]_(\w+)\[(\d)\]$", r"\1 \2", header)  # LAMMPS counts from 1
    header = re.sub(r"\[(\d)\]", r":\1", header) if re.search(r"\w\[\d\]", header) else header
    if timed := re.fullmatch(rf"(?i)(t|time)[\s_/,\[(]+({'|'.join(TIMES)})[\s\])]*", header):
        return timed[1], timed[2].lower()
    for match in re.finditer(r"\[([^\]]*)\]|\(([^)]*)\)|(?:[_/,]|\s)\s*([^\s_/,]+)$", header):
        inside = match[1] or match[2] or match[3] or ""
        unit = unit_of(inside)
        if unit or (unit == "" and not match[3]):
            return header.replace(match[0], " "), unit
        words = f"(?i){_NOT_THE_SOLVERS}|{_THE_SOLVERS}|[xyz]( axis)?"
        if (
            not match[3]
            and not re.fullmatch(words, inside)
            and (match[1] or re.search(r"\d", inside))
        ):
            return header.replace(match[0], " "), inside
    return header, ""


def _words(text: str) -> list[str]:
    text = re.sub(r"(?<=[a-z])(?=[A-Z][a-z])", " ", text).lower()
    for typed, plain in (("″", "''"), ("′", "'"), ("'", "prime"), ("θ", "theta"), ("φ", "phi")):
        text = text.replace(typed, plain)
    text = re.sub(rf"\b([uvw]|theta|slope)({_NOT_THE_SOLVERS}|{_THE_SOLVERS})\b", r"\1 \2", text)
    text = re.sub(r"^(?:u|ur|coord)[.-](?=(?:u|ur|coor)[1-3])", "", text.strip())
    return [word for word in re.split(r"[\W_]+", text) if word and word not in _FILLERS]


def _component(joined: str, first: int) -> str:
    for letter, stems in _FAMILIES.items():
        if m := re.fullmatch(f"(?:{stems})([xyz0-3])|([xyz])(?:{stems})", joined):
            axis = m[1] or m[2]
            return f"{letter}.{axis if axis.isalpha() else '-xyz-'[int(axis) + 1 - first]}"
    return ""


def read_names(headers: Sequence[str]) -> list[Name]:
    """Components count from 0 if a colon, or a component 0, says so; otherwise from 1."""
    split = [_without_unit(header) for header in headers]
    words = [_words(text) for text, _ in split]
    every = {"".join(w) for w in words}
    names = []
    for (text, unit), all_words in zip(split, words, strict=True):
        if any(re.fullmatch(_NOT_THE_SOLVERS, word) for word in all_words):
            names.append(Name(frozenset(), "", unit))
            continue
        own = [word for word in all_words if not re.fullmatch(_THE_SOLVERS, word)]
        joined = "".join(own) or "solution" * (all_words not in ([], ["h"]))
        first = int(":" not in text and joined[:-1] + "0" not in every)
        forms = {"".join(all_words), joined, _component(joined, first)} - {""}
        names.append(Name(frozenset(forms), own[0] if own[1:] and len(own[-1]) > 2 else "", unit))
    return names
