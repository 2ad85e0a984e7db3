"""VTK's XML files of any version: data sets, their pieces, and collections of steps."""

import base64
import lzma
import re
import zlib
from pathlib import Path
from typing import Any

import numpy as np

from fverify.errors import InputError
from fverify.results.meshes import vtk_cells, xml
from fverify.results.meshes.cursor import numbers_in
from fverify.results.meshes.mesh import Block, Mesh, cells_of, joined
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

    def _blocks(self, piece: Any) -> list[Block]:
        blocks: list[Block] = []
        for group in piece.xpath("Cells|Verts|Lines|Polys|Strips"):
            arrays = {a.get("Name"): self.array(a) for a in group.findall("DataArray")}
            if len(arrays.get("offsets", ())):
                sizes = np.diff(arrays["offsets"], prepend=0)
                types = vtk_cells.POLYDATA.get(group.tag.lower()) or arrays["types"]
                starts = arrays["offsets"] - sizes
                blocks += vtk_cells.blocks(types, starts, sizes, arrays["connectivity"])
        return blocks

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
        blocks = self._blocks(piece)
        if len(extent):
            blocks += vtk_cells.grid_blocks((extent[:, 1] - extent[:, 0] + 1).tolist())
        values = {}
        for element in piece.xpath("PointData/DataArray[not(@type='String' or @type='Bit')]"):
            name = element.get("Name", "value")
            if not vtk_cells.is_bookkeeping(name):
                width = int(element.get("NumberOfComponents") or 1)
                values[name] = self.array(element).reshape(len(points), width)
        return Mesh(points, cells_of(blocks), values)

    def sources(self) -> list[str]:
        """The files that hold its pieces; of a collection, those of the last step."""
        steps = self.root.xpath("//DataSet[@file]")
        times = [float(step.get("timestep") or 0) for step in steps]
        last = [s.get("file") for s, time in zip(steps, times, strict=True) if time == max(times)]
        return [*last, *self.root.xpath("*/Piece/@Source")]


def read(path: Path, data: bytes, within: tuple[Path, ...] = ()) -> Mesh:
    if path.resolve() in within:
        raise InputError(f"{path}: it lists itself as a piece: give the file of the results")
    file = _File(path, data)
    pieces = [file.piece(piece) for piece in file.root.xpath("*/Piece[not(@Source)]")]
    for name in file.sources():
        source = path.parent / name.replace("\\", "/")
        pieces.append(read(source, read_bytes(source, MOST_BYTES), (*within, path.resolve())))
    return joined(pieces)
