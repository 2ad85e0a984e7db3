"""The keys of a case file, and the type of each. Meaning and ranges are checked in `case`.

The manual's table of keys is made from their docstrings.
"""

from decimal import Decimal
from typing import TYPE_CHECKING, Annotated, Any, Literal

from pydantic import BaseModel, BeforeValidator, ConfigDict, Field, ValidationError

from fverify.errors import InputError, suggestion
from fverify.theory.catalogue import Formula, families, theories

MOST_ELEMENTS = 10**7
MOST_DEGREE = 12


def _choice(value: Any) -> Any:
    return (
        value.strip().lower().replace("_", "-").replace(" ", "-")
        if isinstance(value, str)
        else value
    )


def _listed(value: Any) -> Any:
    if hasattr(value, "tolist"):
        value = value.tolist()
    return list(value) if isinstance(value, list | tuple | range) else [value]


def _word_or_listed(value: Any) -> Any:
    return value if value is None or isinstance(value, str) else _listed(value)


def _whole(value: Any) -> Any:
    if isinstance(value, bool):
        return str(value)
    huge = isinstance(value, Decimal) and value.is_finite() and value.adjusted() > 30
    return 10**30 if huge else value


def _by_field(value: Any) -> Any:
    """One value for all fields goes under the empty name."""
    return value if isinstance(value, dict) else {"": value}


Choice = BeforeValidator(_choice)
Listed = BeforeValidator(_listed)
Count = Annotated[int, BeforeValidator(_whole), Field(ge=1, le=MOST_ELEMENTS)]
Degree = Annotated[int, BeforeValidator(_whole), Field(ge=1, le=MOST_DEGREE)]
if TYPE_CHECKING:
    Structure = str
    KernelType = str
else:  # the choices are the files that exist
    Structure = Annotated[Literal[(*theories(), "custom")], Choice]
    KernelType = Annotated[Literal[tuple(families())], Choice]

BY_NAME = ("constants", "field", "distributed", "degree", "force", "equation", "where")
"""Keys whose tables are by the user's own names, in which upper and lower case differ."""


class _Section(BaseModel):
    model_config = ConfigDict(extra="forbid", frozen=True, defer_build=True)


class PointTermSection(_Section):
    at: Formula
    """The place: a number on a line, or `[x, y]` on a plate."""
    energy: Formula = None
    """The energy of a spring, which may be nonlinear."""
    inertia: Formula = None
    """A point mass, as a quadratic energy."""
    holds: Annotated[list[str], Listed] = []
    """What a support at this point prescribes."""


class ModelSection(_Section):
    structure: Structure = "beam"
    """A built-in theory. It is `custom` if the case states an energy, a weak form or an equation."""
    fields: Annotated[list[str], Listed, Field(min_length=1, max_length=8)] | None = None
    """The names of the unknowns in your own model. An equation's default is `u`."""
    energy: Formula = None
    """The stored energy density, in the generalised strains."""
    weak: Formula = None
    """A weak form, alone or added to an energy. Each term has one factor `test(...)`."""
    equation: Formula = None
    """The left side of an equation, or a table of one for each field. Its value is the source term."""
    domain: dict[str, Any] | None = None
    """The two ends of any of `x`, `y`, `z` and `t`, as in `{ x = [2, 5], t = [0, 1] }`. With `t` a structure
    moves. `shape = "ball"` inscribes a disc or a ball.
    """
    where: dict[str, Formula] = {}
    """Named parts of the formulas. Each may use those before it."""
    exterior: Annotated[Literal["field", "zero", "none"], Choice] | None = None
    """For bonds, what lies beyond the domain: the field's formula, which is the default; zero; or nothing, for
    a free surface.
    """
    inertia: Formula = None
    """The kinetic energy as a quadratic form in the fields, in place of the theory's."""
    prestress: Formula = None
    """The quadratic energy of a unit buckling load, in place of the theory's."""
    constants: dict[str, Formula] = {}
    """A table of constants. Each may depend on the coordinates and on those before it. A constant may also be
    a key of `[model]` itself.
    """
    frequency: Formula = 0
    """The circular frequency of a steady vibration."""
    compression: Formula = 0
    """The multiple of the prestress that acts."""
    length: Formula = None
    """L, on a plate `[a, b]`, or on a solid `[a, b, c]`. It is short for a domain that starts at 0, and is 1
    if neither is given.
    """
    stiffness: Formula = None
    """The theory's leading constant, such as `EI` for a beam."""
    EI: Formula = None
    """The bending stiffness."""
    EA: Formula = None
    """The axial stiffness."""
    E: Formula = None
    """Young's modulus. With the sizes of a rectangular section it gives the theory's constants, with the shear
    factor 5/6. On a line, `solve` then gives the stress at the top.
    """
    nu: Formula = None
    """Poisson's ratio, which is 0.3 unless it is given."""
    density: Formula = None
    """The mass density."""
    width: Formula = None
    """The width of the section. Like the other sizes, it may depend on the coordinates."""
    height: Formula = None
    """The height of the section. `thickness` is another name for it."""
    supports: Annotated[Any, BeforeValidator(_word_or_listed)] = None
    """The Dirichlet boundary conditions: one word for all sides, or an entry for left, right, bottom, top,
    back and front. Each is `clamped` or `fixed`, `pinned`, `guided`, `free`, or a list of what is
    prescribed. A structure is clamped by default, and an equation states none.
    """
    point: Annotated[list[PointTermSection], Listed, Field(max_length=100)] = []
    """A list of springs, masses and supports at single points."""
    formulation: Annotated[Literal["fractional", "eringen"], Choice] = "fractional"
    """`eringen` averages each strain once, and is for the built-in quadratic theories."""

    @property
    def theory(self) -> str:
        """The built-in theory's name, or ``custom``. A case that states its own model need not say that."""
        is_stated = any(text is not None for text in (self.energy, self.weak, self.equation))
        return (
            "custom" if is_stated and "structure" not in self.model_fields_set else self.structure
        )

    @property
    def is_equation(self) -> bool:
        built_in = theories().get(self.theory)
        return self.equation is not None or bool(built_in and built_in.equation)


class KernelSection(_Section):
    type: KernelType = "power-law"
    """The weight of the average."""
    radial: bool = False
    """Whether a plate's kernel depends on the distance alone, and is no product of the axes."""
    alpha: Formula = None
    """The fractional order. It may vary along each axis."""
    horizon: Formula = None
    """How far the kernel reaches, by default the whole length. It is a length, or `[left, right]`, or one for
    each axis, as in `{ x = 0.1, y = 0.2 }`.
    """
    scale: Formula = None
    """The length l over which an exponential, Gaussian or tempered kernel decays."""
    profile: Formula = None
    """The weight of a custom kernel, or of bonds, as a formula in the distance `r`."""
    local_fraction: Formula = 0
    """The share ξ of the local strain in a two-phase model."""
    normalise: Annotated[Literal["sides", "none"], Choice] | None = None
    """`sides` gives each side of a point the weight ½. The default depends on the type."""


class ManufacturedSection(_Section):
    field: Formula
    """The manufactured solution: `"auto"`, a formula, or a table of one for each field."""
    reactions: bool = True
    """`false` leaves the supports' reactions out of nodal loads and exports."""


class PointSection(_Section):
    at: Formula
    """The place of the load."""
    force: Formula = 0
    """A force on the main field, or a table by field."""
    moment: Formula = 0
    """A moment, which works on the slope or on a field of rotation."""


class EdgeSection(_Section):
    side: Annotated[Literal["left", "right", "bottom", "top", "back", "front"], Choice]
    """The side that is loaded."""
    force: Formula = 0
    """A force per length or area on the main field, or a table by field."""
    moment: Formula = 0
    """A moment, which works on the slope along the axis across that side."""


class LoadSection(_Section):
    distributed: Formula = 0
    """A force per length, area or volume on the main field, or a table by field."""
    point: Annotated[list[PointSection], Listed, Field(max_length=1000)] = []
    """A list of point loads."""
    edge: Annotated[list[EdgeSection], Listed, Field(max_length=100)] = []
    """On a plate or a solid, a list of loads on its sides."""


class DiscretisationSection(_Section):
    degree: Annotated[dict[str, Degree], BeforeValidator(_by_field)] | None = None
    """The polynomial degree, or a table by field. It is at least 2n − 1 for nth derivatives, or n to judge
    your own splines. Degree 5 is the three-noded beam element.
    """
    elements: Annotated[list[Count], Listed, Field(min_length=1, max_length=40)] | None = None
    """Rising counts of elements along a side, of which `solve` takes the last. With time they count the steps
    too. The default is 10 to 160 on a line, 4 to 32 on a plate, 4 to 16 on a solid, and 8 to 64 for an
    equation.
    """
    grading: Annotated[Formula, Choice] = "uniform"
    """`uniform`, `auto`, or an exponent from 1 to 8 that grades the mesh towards both ends."""
    nodes: Annotated[list[Formula], Listed, Field(min_length=2)] | None = None
    """Your own mesh of a line. `elements` must then be multiples of its count."""
    points: Annotated[Literal["nodes", "lattice"], Choice] = "nodes"
    """For bonds or an equation, `lattice` gives `--nodal N` and `{loads}` the centres of cubic cells with
    their collar.
    """
    integration: Annotated[Literal["exact", "published"], Choice] = "exact"
    """`published` selects the quadrature of Patnaik, Sidhardh and Semperlotti."""
    element: Annotated[Literal["standard", "lagrange", "hermite", "custom"], Choice] = "standard"
    """The family of elements. `custom` is for one field on a line."""
    shapes: Annotated[list[Formula], Field(min_length=2, max_length=MOST_DEGREE + 1)] | None = None
    """The shape functions of a custom element, in `xi` and `h`."""
    dofs: Annotated[list[str], Field(min_length=2, max_length=MOST_DEGREE + 1)] | None = None
    """What each of those shapes multiplies, such as `w(0)` or `w'(1)`."""


class CaseFile(_Section):
    format: Annotated[int, Field(ge=1)] = 1
    """The version of this layout."""
    title: str = ""
    """A name for reports."""
    model: ModelSection = Field(default_factory=ModelSection)
    kernel: KernelSection = Field(default_factory=KernelSection)
    manufactured: ManufacturedSection | None = None
    load: LoadSection | None = None
    discretisation: DiscretisationSection = Field(default_factory=DiscretisationSection)


_SECTIONS: dict[str, type[_Section]] = {
    "": CaseFile,
    "model": ModelSection,
    "kernel": KernelSection,
    "manufactured": ManufacturedSection,
    "load": LoadSection,
    "point": PointSection,
    "edge": EdgeSection,
    "discretisation": DiscretisationSection,
}
_SPELLINGS = {
    "e": "E",
    "ei": "EI",
    "ea": "EA",
    "thickness": "height",
    "discretization": "discretisation",
    "normalize": "normalise",
}


def canonical(key: Any) -> str:
    """A key in the one spelling that the schema knows."""
    plain = str(key).strip().lower().replace("-", "_")
    return _SPELLINGS.get(plain, plain)


def _describe(error: Any) -> str:
    path = [part for part in error["loc"] if isinstance(part, str) and part]
    key = ".".join(path)
    given = error["input"]
    if error["type"] == "extra_forbidden" and path[:2] == ["model", "point"]:
        return f"{key}: unknown key: {suggestion(path[-1], PointTermSection.model_fields)}"
    if error["type"] == "extra_forbidden" and path[-1] in ("shape", *"xyzt"):
        return (
            f"{key}: this key is misplaced: move it into model.domain, as in "
            'domain = { x = [-1, 1], y = [-1, 1], shape = "ball" }'
        )
    if error["type"] == "extra_forbidden":
        word = canonical(path[-1])
        homes = [name for name, section in _SECTIONS.items() if word in section.model_fields]
        if homes:
            return f"{key}: this key is misplaced: move it " + (
                f"to [{homes[0]}]" if homes[0] else "to the top"
            )
        known = _SECTIONS[path[-2] if len(path) > 1 else ""].model_fields
        return f"{key}: unknown key: {suggestion(word, known)}"
    if error["type"] == "missing":
        return f"{key}: it is missing: add it (`fverify examples clamped` prints a whole case)"
    if error["type"] == "literal_error":
        choices = error["ctx"]["expected"].replace(" or ", ", ").replace("'", "").split(", ")
        return f"{key}: {given!r} is not a choice: {suggestion(str(given), choices)}"
    if error["type"] == "model_type":
        return f"{key}: it must be a table: write [{key}] with keys below it"
    advice = error["msg"].replace("Input should be", "it must be").replace(" after validation", "")
    return f"{key}: {str(given)[:60]} cannot be used: {advice[0].lower()}{advice[1:]}"


def validate(data: dict[str, Any]) -> CaseFile:
    """The case's keys, or an error that lists what is wrong with them."""
    if isinstance(version := data.get("format"), int) and version > 1:
        raise InputError(f"format: {version} is newer than this release reads: upgrade fverify")
    try:
        return CaseFile.model_validate(data)
    except ValidationError as error:
        problems = sorted(error.errors(), key=lambda e: e["type"] != "extra_forbidden")
        raise InputError("\n".join(map(_describe, problems[:5]))) from None
