"""The names under which programs write coordinates, displacements and rotations."""

from collections.abc import Mapping, Sequence

from fverify.results.choice import Quantity

_GENERAL = ("displacement", "displacements", "disp", "displ", "solution", "value", "deformation")
_TRANSVERSE = ("w", "w0", "deflection", "defl", "transversedisplacement", "verticaldisplacement")
_AXIAL = ("u", "u0", "u.x", "axialdisplacement")
_ROTATION = ("theta", "rotation", "rot", "phi", "psi", "angle", "r.z", "r.y")
_ALONG = ("position", "pos", "coordinate", "coord", "coords", "location", "points", "nodes")
_PLATE = {"u": ("u.x",), "v": ("u.y",), "w": (*_TRANSVERSE, "u.z")}


def coordinates(axes: int) -> list[Quantity]:
    """x, and on a plate y."""
    if axes == 1:
        return [
            Quantity(
                "x", [("x", "x.x"), _ALONG, ("distance", "arclength", "xi", "s")], "coordinate"
            )
        ]
    return [Quantity(axis, [(axis, f"x.{axis}")], "coordinate") for axis in "xy"]


def _plain(name: str) -> str:
    return name.lower().replace("_", "")


def _field(name: str, fields: Mapping[str, int], axes: int) -> Quantity:
    own, alone = (_plain(name),), len(fields) == 1
    if axes == 2:
        spare = (*_GENERAL, "u") * alone
        kind = "length" if name in _PLATE else "angle" if name.startswith("theta") else "other"
        return Quantity(name, [own + _PLATE.get(name, ()), spare], kind)  # type: ignore[arg-type]
    across: tuple[str, ...] = (*_TRANSVERSE, "v", "u.y", "u.z")
    if name == "u":
        return Quantity(name, [_AXIAL + _GENERAL * alone, across * alone], "length")
    if name == "w":
        across = tuple(n for n in across if n == "w" or n not in fields)
        spare = () if "u" in fields else _AXIAL if alone else ("u",)
        return Quantity(name, [across + _GENERAL * ("u" not in fields), spare], "length")
    if name in _ROTATION:
        return Quantity(name, [own, tuple(n for n in _ROTATION if n not in fields)], "angle")
    return Quantity(name, [own, _GENERAL * alone])


def derivative_key(name: str, derivative: tuple[int, ...]) -> str:
    """What ``--columns`` calls a derivative of a field: ``slope``, ``u'``, ``w''`` or ``w_xy``."""
    if len(derivative) > 1:
        return f"{name}_{'x' * derivative[0]}{'y' * derivative[1]}".removesuffix("_")
    return "slope" if (name, derivative) == ("w", (1,)) else name + "'" * derivative[0]


def _derivative(name: str, n: tuple[int, ...], fields: Mapping[str, int]) -> Quantity:
    f, key = _plain(name), derivative_key(name, n)
    names: list[tuple[str, ...]]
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


def nodal_unknowns(
    fields: Mapping[str, int], axes: int
) -> dict[tuple[str, tuple[int, ...]], Quantity]:
    """Each field, and each derivative that its elements share. `fields` gives how many those are."""
    wanted: dict[tuple[str, tuple[int, ...]], Quantity] = {}
    for name, order in fields.items():
        shared = range(max(order, 1))
        for n in [(i,) for i in shared] if axes == 1 else [(i, j) for j in shared for i in shared]:
            wanted[name, n] = _derivative(name, n, fields) if any(n) else _field(name, fields, axes)
    return wanted


def cloud_coordinates(names: Sequence[str]) -> list[Quantity]:
    """Those of an equation's domain. Time may be left out if there is space."""
    places = [name for name in names if name != "t"]
    found = [Quantity(name, [(name, f"x.{name}")], "coordinate") for name in places]
    if places == ["x"]:
        found = coordinates(1)
    if "t" in names:
        found.append(Quantity("t", [("t", "time", "times", "tn", "tk")], "coordinate", not places))
    return found


def cloud_fields(fields: Sequence[str], places: Sequence[str]) -> list[Quantity]:
    """u, v and w may be a vector's components, and a lone field may go by a general name."""
    components = {} if len(fields) != len(places) else dict(zip("uvw", places, strict=False))
    spare = (*_GENERAL, "u", "temperature", "concentration") if len(fields) == 1 else ()
    return [
        Quantity(name, [(_plain(name),), (*spare, f"u.{components.get(name, '')}")], "length")
        for name in fields
    ]
