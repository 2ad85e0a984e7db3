"""The names under which programs write coordinates, displacements and rotations."""

from collections.abc import Collection
from itertools import product

from fverify.domain.base import Domain
from fverify.results.choice import Quantity
from fverify.results.run import load_key
from fverify.theory.operators import diff, is_rate
from fverify.theory.problem import Problem
from fverify.theory.strain import Strain

_GENERAL = (
    "displacement",
    "displacements",
    "disp",
    "displ",
    "solution",
    "value",
    "deformation",
    "sol",
    "snapshots",
)
_TRANSVERSE = ("w", "w0", "deflection", "defl", "transversedisplacement", "verticaldisplacement")
_AXIAL = ("u", "u0", "u.x", "axialdisplacement")
_ROTATION = ("theta", "rotation", "rot", "phi", "psi", "angle", "r.z", "r.y")
_ALONG = ("position", "pos", "coordinate", "coord", "coords", "location", "points", "nodes")
_SCALARS = ("u", "temperature", "concentration")
_RATES = (("velocity", "vel"), ("acceleration", "accel", "acc"))

Tiers = list[tuple[str, ...]]
"""The names of a quantity, the surest ones first."""

LABELS = Quantity(
    "node",
    [("node", "nodes", "id", "nodeid", "label", "nodelabel", "nodenumber", "index")],
    required=False,
)


def coordinates(domain: Domain) -> list[Quantity]:
    """Time may be left out if there is space."""
    places = domain.names[: domain.dimension]
    names = {name: [(name, f"x.{name}"), _as_array(name)] for name in places}
    if places == ("x",):
        names["x"] += [_ALONG, ("distance", "arclength", "xi", "s")]
    found = [Quantity(name, tiers, "coordinate") for name, tiers in names.items()]
    if domain.time:
        times = [("t", "time", "times", "tn", "tk"), (*_as_array("t"), "tspan", "teval", "tout")]
        found.append(Quantity("t", times, "time", not places))
    return found


def _as_array(axis: str) -> tuple[str, ...]:
    """What programs call the array of a coordinate's values."""
    return tuple(axis + ending for ending in (axis, "s", "grid", "vals", "values", "vec", "list"))


def _plain(name: str) -> str:
    return name.lower().replace("_", "")


def _on_a_line(name: str, fields: Collection[str]) -> Tiers:
    is_alone = len(fields) == 1
    across: tuple[str, ...] = (*_TRANSVERSE, "v", "u.y", "u.z")
    if name == "u":
        return [_AXIAL + _GENERAL * is_alone, across * is_alone]
    if name == "w":
        across = tuple(n for n in across if n == "w" or n not in fields)
        spare = () if "u" in fields else _AXIAL if is_alone else ("u",)
        return [across + _GENERAL * ("u" not in fields), spare]
    if name in _ROTATION:
        return [(_plain(name),), tuple(n for n in _ROTATION if n not in fields)]
    return [(_plain(name),), _GENERAL * is_alone]


def _field(name: str, problem: Problem) -> Quantity:
    """u, v and w may be a vector's components, and a lone field may go by a general name."""
    places = problem.domain.names[: problem.axes]
    is_alone = len(problem.fields) == 1
    if problem.axes == 1:
        tiers = _on_a_line(name, problem.fields)
    else:
        components = dict(zip("uvw", (*places, "z"), strict=False))
        vector = (
            (f"u.{components[name]}", *_TRANSVERSE * (name == "w")) if name in components else ()
        )
        tiers = [(_plain(name), *vector), (*_GENERAL, "u") * is_alone]
    tiers.append(_SCALARS * is_alone)
    if problem.is_strong:  # its field's name is the user's own, and so is the surest
        tiers.insert(0, (_plain(name),))
    if problem.is_strong and problem.domain.time:  # u0 is then the initial data
        tiers = [tuple(n for n in tier if n == name or not n.endswith("0")) for tier in tiers]
    if name in ("u", "v", "w"):
        return Quantity(name, tiers, "length")
    return Quantity(
        name, tiers, "angle" if name in _ROTATION or name.startswith("theta") else "other"
    )


def derivative_key(name: str, derivative: tuple[int, ...]) -> str:
    """What ``--columns`` calls a derivative of a field: ``slope``, ``u'``, ``w''`` or ``w_xy``."""
    return "slope" if (name, derivative) == ("w", (1,)) else Strain.local(name, *derivative).name


def _derivative(name: str, n: tuple[int, ...], fields: Collection[str]) -> Quantity:
    f = _plain(name)
    key = derivative_key(name, n)
    names: Tiers
    if len(n) > 1:
        names = [(_plain(key), f"d{f}d{key[-1]}" * (sum(n) == 1))]
    elif n == (1,):
        names = [(f"{f}prime", f"d{f}dx", f"{f}x", f"d{f}")]
        if name == "w" or len(fields) == 1:
            turning = () if set(fields) & set(_ROTATION) else _ROTATION
            names = [(*names[0], "slope", "dwdx", "wprime"), (*turning, "dudx", "uprime")]
    else:
        names = [
            (
                f + "prime" * n[0],
                f + "x" * n[0],
                f"d{n[0]}{f}dx{n[0]}",
                "curvature" * (key == "w''"),
            )
        ]
    return Quantity(
        key,
        [tuple(filter(None, tier)) for tier in names],
        "angle" if sum(n) == 1 else "other",
        False,
    )


def nodal_unknowns(problem: Problem) -> dict[Strain, Quantity]:
    """Each field, and each derivative that its elements share."""
    wanted = {}
    for name, order in problem.orders.items():
        for reverse in product(range(order), repeat=problem.axes):
            n = reverse[::-1]
            quantity = _derivative(name, n, problem.fields) if any(n) else _field(name, problem)
            wanted[Strain.local(name, *n)] = quantity
    return wanted


def rates(problem: Problem) -> dict[tuple[str, int], Quantity]:
    """By field and order, the derivatives in time that a lattice's equations hold."""
    if not problem.bonds:
        return {}
    nodes = problem.residual.atoms(diff)
    keys = {(Strain.of(n.args[0]).field, n.times) for n in nodes if is_rate(n)}
    axes = dict(zip("uvw", "xyz", strict=True))
    wanted = {}
    for name, order in sorted(keys):
        f = _plain(name)
        words = _RATES[order - 1]
        own = [f + "t" * order, f + "d" * order + "ot", f"d{f}dt" if order == 1 else f"d2{f}dt2"]
        own += [word + axes[name] for word in (*words, words[0][0]) if name in axes]
        own += [word for word in words if len(problem.fields) == 1 and word not in problem.fields]
        wanted[name, order] = Quantity(f"{name}_{'t' * order}", [tuple(own)], required=False)
    return wanted


def operator_outputs(problem: Problem) -> dict[Strain, Quantity]:
    """Each field's load, under the name that `load --nodal` gives it."""
    is_alone = len(problem.fields) == 1
    return {
        Strain.local(name, *[0] * problem.axes): Quantity(
            load_key(name), [(_plain(load_key(name)),), ("load",) * is_alone]
        )
        for name in problem.fields
    }
