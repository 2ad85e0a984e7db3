"""Plain HDF5, and NetCDF in its classic format or in HDF5."""

from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import numpy as np

from fverify.errors import InputError
from fverify.results.formats.tree import Leaf, flattened
from fverify.results.names import ANGLES, LENGTHS, TIMES
from fverify.results.table import MOST_BYTES, Array

UNWRITTEN = 9.9e36
"""NetCDF fills what was never written with 9.97e36."""
_TIME_NAMES = ("t", "time", "Time", "timestamp")
_BARE_DIMENSION = "This is a netCDF dimension but not a netCDF variable"


def matches(data: bytes) -> bool:
    return data.startswith((b"\x89HDF", b"CDF\x01", b"CDF\x02", b"CDF\x05"))


@contextmanager
def opened(path: Path, data: bytes) -> Iterator[Any]:
    """The file as SciPy opens classic NetCDF, or as h5py opens HDF5."""
    if data.startswith(b"CDF\x05"):
        raise InputError(
            f"{path}: NetCDF's 64-bit data format is not read: convert it with nccopy -k nc4"
        )
    if data.startswith(b"CDF"):
        from scipy.io import netcdf_file

        with netcdf_file(path, mmap=False) as classic:
            yield classic
    else:
        import h5py

        with h5py.File(path, "r") as file:
            yield file


def text_of(stored: Any) -> str:
    raw = stored.encode() if isinstance(stored, str) else np.asarray(stored).tobytes()
    return raw.split(b"\0")[0].decode("latin-1").strip()


def attributes(item: Any) -> Mapping[str, Any]:
    return item.attrs if hasattr(item, "attrs") else item._attributes  # type: ignore[no-any-return]


def _number(item: Any, *names: str) -> float | None:
    given = (np.ravel(attributes(item)[name]) for name in names if name in attributes(item))
    return next((float(own[0]) for own in given if own.size == 1 and own.dtype.kind in "fiu"), None)


def _datasets(group: Any, path: tuple[str, ...], time: float | None) -> Iterator[tuple[Any, ...]]:
    """Each with its path and the nearest time attribute. Links are not followed."""
    if not hasattr(group, "attrs"):
        yield from ((item, (name,), time) for name, item in group.variables.items())
        return
    import h5py

    for name in group:
        if isinstance(group.get(name, getlink=True), h5py.HardLink):
            item = group[name]
            own = _number(item, *_TIME_NAMES)
            found = item, (*path, name), time if own is None else own
            if isinstance(item, h5py.Group):
                yield from _datasets(*found)
            elif not text_of(item.attrs.get("NAME", "")).startswith(_BARE_DIMENSION):
                yield found


def _values(path: Path, item: Any) -> Array:
    """Unpacked as NetCDF's conventions ask. What was not written is NaN."""
    if 8 * np.prod(item.shape or 1, dtype=float) > MOST_BYTES:
        raise InputError(
            f"{path} unpacks to over {MOST_BYTES // 10**6} MB: save only the nodal values"
        )
    values = np.asarray(item[()] if hasattr(item, "attrs") else item.data)
    if values.dtype.kind not in "fiu":
        return values
    is_missing = (values == _number(item, "_FillValue")) | (np.abs(values / UNWRITTEN - 1) < 0.01)
    scaled = values * (_number(item, "scale_factor") or 1.0) + (_number(item, "add_offset") or 0.0)
    return np.where(is_missing, np.nan, scaled)


def _dimensions(item: Any, name: str) -> tuple[str, ...]:
    """NetCDF names the axes of each variable."""
    if not hasattr(item, "attrs"):
        return tuple(item.dimensions)
    if item.is_scale:
        return (name,)
    return tuple(axis[0].name.rpartition("/")[2] for axis in item.dims if len(axis))


def _spread(leaf: Leaf, own: tuple[str, ...], axes: Mapping[str, int]) -> Leaf:
    """A variable of some of the named axes, repeated along the others."""
    if not own or len(own) != leaf.values.ndim or not set(own) <= set(axes):
        return leaf
    turned = leaf.values.transpose([own.index(axis) for axis in axes if axis in own])
    shaped = turned.reshape([size if axis in own else 1 for axis, size in axes.items()])
    return leaf._replace(values=np.broadcast_to(shaped, tuple(axes.values())))


def variables(path: Path, data: bytes) -> dict[str, Array]:
    """The arrays, with their units in their names."""
    described = [path.with_suffix(ending) for ending in (".xdmf", ".xmf")]
    leaves = []
    with opened(path, data) as file:
        for item, place, time in _datasets(file, (), _number(file, *_TIME_NAMES)):
            unit = text_of(attributes(item).get("units", "")).lower()
            name = f"{place[-1]} [{unit}]" if unit in LENGTHS | ANGLES | TIMES else place[-1]
            leaf = Leaf((*place[:-1], name), _values(path, item), time)
            leaves.append((leaf, _dimensions(item, place[-1])))
    if any(other.is_file() for other in described) and not {"x", "X"} & {a.name for a, _ in leaves}:
        raise InputError(
            f"{path}: it holds the data of a mesh: give the .xdmf file that describes it"
        )
    lead, names = max(leaves, key=lambda pair: pair[0].values.size, default=(None, ()))
    # An axis that no vector runs along holds components.
    is_spanned = (
        lead and len(names) == lead.values.ndim and {(n,) for n in names} <= {d for _, d in leaves}
    )
    axes = dict(zip(names, lead.values.shape, strict=True)) if lead and is_spanned else {}
    return flattened(_spread(leaf, own, axes) for leaf, own in leaves)
