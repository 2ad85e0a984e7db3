"""The reader for a mesh, by its file's ending or its first lines."""

import re
from codecs import BOM_UTF8, BOM_UTF16_BE, BOM_UTF16_LE
from functools import partial
from importlib import import_module
from pathlib import Path

from fverify.errors import InputError
from fverify.results.meshes.converted import READERS as CONVERTED
from fverify.results.meshes.mesh import Mesh, joined
from fverify.results.table import MOST_BYTES
from fverify.results.text import read_bytes, read_text

_ENDINGS = {
    "vtk_xml": ".vtu .vtp .vts .vtr .vti .pvd .pvtu .pvtp .pvts .pvtr .pvti .vtm",
    "vtk_legacy": ".vtk",
    "xdmf": ".xdmf .xmf",
    "gmsh": ".msh",
    "abaqus": ".inp",
    "exodus": ".e .exo .ex2 .exii .g .gen",
    "frd": ".frd",
    "series_file": ".series",
    "converted": " ".join(CONVERTED),
}
_MODULES = {ending: module for module, endings in _ENDINGS.items() for ending in endings.split()}
_INSTEAD = {
    ".odb": "write a field report as CSV",
    ".rst": "list the nodal results as text",
    ".plt": "save it as Tecplot's ASCII",
    ".vtkhdf": "save it as .vtu",
}


_CONTENTS = {
    "lammps_dump": re.compile(rb"\A\W*ITEM: *(?:TIME|UNITS)"),
    "lammps_data": re.compile(rb"(?ms)^[ \t]*\d+[ \t]+atoms\b.*?xlo[ \t]+xhi"),
    "calculix_dat": re.compile(
        rb"(?m)^ *(?:displacements \(vx,vy,vz\)|temperatures) +for set .* and time"
    ),
}
"""Formats whose files go by any name."""
_HEAD = 100_000
_PIECE = re.compile(r"(.*\.\w+)\.(\d{1,6})\.(\d{1,6})")
"""A piece of a parallel Exodus file is called NAME.COUNT.RANK."""


def _whole(path: Path) -> Path:
    piece = _PIECE.fullmatch(path.name)
    is_exodus = piece and _MODULES.get(Path(piece[1]).suffix.lower()) == "exodus"
    return path.with_name(piece[1]) if piece and is_exodus else path


def pieces_of(path: Path) -> list[Path]:
    """All files of the mesh to which this one belongs."""
    piece = _PIECE.fullmatch(path.name)
    if piece is None or _whole(path) == path:
        return [path]
    ranks = range(int(piece[2]))
    return [path.with_name(f"{piece[1]}.{piece[2]}.{rank:0{len(piece[3])}}") for rank in ranks]


def _head(path: Path) -> bytes:
    """Nothing of a pipe, which can be read only once."""
    try:
        if not path.is_file():
            return b""
        with path.open("rb") as file:
            return file.read(_HEAD).replace(b"\0", b"").replace(b"\r", b"\n")
    except (OSError, ValueError):
        return b""


def _module(path: Path) -> str | None:
    head = _head(path)
    known = (module for module, mark in _CONTENTS.items() if mark.search(head))
    return _MODULES.get(_whole(path).suffix.lower()) or next(known, None)


def is_mesh(path: Path) -> bool:
    return bool(_module(path)) or path.suffix.lower() in _INSTEAD


def open_mesh(path: Path) -> Mesh:
    """The mesh in a file, or in all its pieces. Of a series it is the last level."""
    return joined([_opened(piece, read_bytes(piece, MOST_BYTES)) for piece in pieces_of(path)])


def _opened(path: Path, data: bytes) -> Mesh:
    module = _module(path)
    if module is None:
        advice = "save it as .vtu, .vtk, .xdmf, .msh, .inp, .e or .frd"
        raise InputError(
            f"{path}: a mesh of this format is not read: {_INSTEAD.get(path.suffix.lower(), advice)}"
        )
    if data.startswith((BOM_UTF8, BOM_UTF16_LE, BOM_UTF16_BE)):
        data = read_text(path, data).encode()
        # An XML declaration would name the old encoding.
        data = data[data.find(b"?>") + 2 :] if data.startswith(b"<?xml") else data
    if b"\n" not in data and data.isascii():
        data = data.replace(b"\r", b"\n")
    read = import_module(f"{__package__}.{module}").read
    read = partial(read, opened=open_mesh) if module == "series_file" else read
    mesh = read(path, data) if data.strip() else None
    if mesh is None or not len(mesh.points):
        raise InputError(f"{path}: it holds no nodes: export the mesh again")
    for nodes in mesh.cells.values():
        if not 0 <= nodes.min() <= nodes.max() < len(mesh.points):
            raise InputError(
                f"{path}: its cells use nodes {nodes.min()} to {nodes.max()}, of {len(mesh.points)}: "
                "count the nodes as the format does"
            )
    return mesh  # type: ignore[no-any-return]
