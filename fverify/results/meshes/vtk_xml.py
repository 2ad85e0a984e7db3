"""VTK's XML files of any version: data sets, their pieces, and collections of steps."""

import base64
import lzma
import re
import zlib
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

from fverify.errors import InputError
from fverify.results.meshes import vtk_cells, xml
from fverify.results.meshes.cursor import numbers_in
from fverify.results.meshes.mesh import Mesh, cells_of, joined, series
from fverify.results.table import MOST_BYTES, Array
from fverify.results.text import read_bytes

_APPENDED = re.compile(rb"(<AppendedData[^>]*>)\s*_")


def _from_base64(text: bytes) -> bytes:
    """A header and its data may be encoded apart, each with its own padding."""
    return b"".join(map(base64.b64decode, re.findall(rb"[^=]+=*", b"".join(text.split()))))


class _File:
    def __init__(self, path: Path, data: bytes) -> None:
        self.path = path
        self.appended = b""
        if start := _APPENDED.search(data):
            end = data.rindex(b"</AppendedData>")
            self.appended = data[start.end() : end]
            data = data[: start.end(1)] + data[end:]
        self.root = xml.parse(data)
        self.byte_order = ">" if self.root.get("byte_order") == "BigEndian" else "<"

    def _kind(self, name: str) -> np.dtype[Any]:
        return np.dtype(name.lower()).newbyteorder(self.byte_order)  # type: ignore[arg-type]

    def _stored(self, element: Any) -> bytes:
        if element.get("format") == "binary":
            return _from_base64("".join(element.xpath("text()")).encode())
        start = int(element.get("offset"))
        offsets = map(int, self.root.xpath("//DataArray[@format='appended']/@offset"))
        stored = self.appended[start : min((o for o in offsets if o > start), default=None)]
        is_raw = self.root.find("AppendedData").get("encoding") == "raw"
        return stored if is_raw else _from_base64(stored)

    def _inflated(self, block: bytes, size: int) -> bytes:
        compressor = self.root.get("compressor")
        if "LZ4" in compressor:
            import lz4.block

            return bytes(lz4.block.decompress(block, uncompressed_size=size))
        inflater = lzma.LZMADecompressor() if "LZMA" in compressor else zlib.decompressobj()
        return inflater.decompress(block, size)

    def _unpacked(self, stored: bytes) -> bytes:
        head = self._kind(self.root.get("header_type", "UInt32"))
        first = int(np.frombuffer(stored, head, 1)[0])
        if not self.root.get("compressor"):
            return stored[head.itemsize : head.itemsize + first]
        header = np.frombuffer(stored, head, 3 + first).astype(np.int64)
        if first * int(header[1]) > MOST_BYTES:
            raise InputError(
                f"{self.path} unpacks to over {MOST_BYTES // 10**6} MB: give a smaller file"
            )
        ends = len(header) * head.itemsize + np.cumsum([0, *header[3:]])
        blocks = [stored[ends[k] : ends[k + 1]] for k in range(first)]
        return b"".join(self._inflated(block, int(header[1])) for block in blocks)

    def array(self, element: Any) -> Array:
        if element.get("format", "ascii") == "ascii":
            return numbers_in(" ".join(element.xpath("text()")).encode())
        kind = self._kind(element.get("type"))
        return np.frombuffer(self._unpacked(self._stored(element)), kind).astype(float)

    def _cells(self, piece: Any) -> list[vtk_cells.Runs]:
        """In the order of their values."""
        cells = []
        for tag in ("Cells", "Verts", "Lines", "Polys", "Strips"):
            arrays = {a.get("Name"): self.array(a) for a in piece.findall(f"{tag}/DataArray")}
            if len(arrays.get("offsets", ())):
                sizes = np.diff(arrays["offsets"], prepend=0)
                types = vtk_cells.POLYDATA.get(tag.lower()) or arrays["types"]
                starts = arrays["offsets"] - sizes
                cells.append(vtk_cells.Runs(types, starts, sizes, arrays["connectivity"]))
        return cells

    def _values(self, owner: Any, tag: str) -> dict[str, Array]:
        return {
            name: self.array(element).reshape(-1, int(element.get("NumberOfComponents") or 1))
            for element in owner.xpath(f"{tag}/DataArray[not(@type='String' or @type='Bit')]")
            if not vtk_cells.is_bookkeeping(name := element.get("Name", "value"))
        }

    def _points(self, piece: Any, extent: Array) -> Array:
        if (given := piece.find("Points/DataArray")) is not None:
            return self.array(given).reshape(-1, int(given.get("NumberOfComponents", 3)))
        if lines := piece.findall("Coordinates/DataArray"):
            return vtk_cells.grid_points(list(map(self.array, lines)))
        image = piece.getparent()
        origin, spacing, direction = (
            numbers_in(image.get(name, default).encode())
            for name, default in (
                ("Origin", "0 0 0"),
                ("Spacing", "1 1 1"),
                ("Direction", "1 0 0 0 1 0 0 0 1"),
            )
        )
        indices = vtk_cells.grid_points([np.arange(low, high + 1) for low, high in extent])
        return origin + (indices * spacing) @ direction.reshape(3, 3).T

    def piece(self, piece: Any) -> Mesh:
        if piece.get("NumberOfPoints", "").strip() == "0":
            return Mesh(np.zeros((0, 3)))
        extent = numbers_in(piece.get("Extent", "").encode()).astype(int).reshape(-1, 2)
        points = self._points(piece, extent)
        cells = self._cells(piece)
        counts = (extent[:, 1] - extent[:, 0] + 1).tolist()
        blocks = [block for own in cells for block in vtk_cells.blocks(own)]
        blocks += vtk_cells.grid_blocks(counts) if counts else []
        values = self._values(piece, "PointData")
        return Mesh(
            points,
            cells_of(blocks),
            {name: own.reshape(len(points), own.shape[1]) for name, own in values.items()},
            instead=vtk_cells.on_cells(points, cells, counts, self._values(piece, "CellData")),
            time=vtk_cells.time_in(self._values(piece.getparent(), "FieldData")),
        )

    def steps(self) -> dict[float | None, list[str]]:
        """The files that hold its pieces, by their time."""
        found: dict[float | None, list[str]] = {None: self.root.xpath("*/Piece/@Source")}
        for step in self.root.xpath("//DataSet[@file]"):
            time = step.get("timestep")
            found.setdefault(float(time) if time else None, []).append(step.get("file"))
        return found


def read(path: Path, data: bytes, within: tuple[Path, ...] = ()) -> Mesh:
    if path.resolve() in within:
        raise InputError(f"{path}: it lists itself as a piece: give the file of the results")
    file = _File(path, data)

    def level(names: list[str]) -> Mesh:
        pieces = [file.piece(piece) for piece in file.root.xpath("*/Piece[not(@Source)]")]
        for source in (path.parent / name.replace("\\", "/") for name in names):
            pieces.append(read(source, read_bytes(source, MOST_BYTES), (*within, path.resolve())))
        return joined(pieces)

    steps = file.steps()
    timed = {time: partial(level, names) for time, names in steps.items() if time is not None}
    return series(timed) if timed else level(steps[None])
