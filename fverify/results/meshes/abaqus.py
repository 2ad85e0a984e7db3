"""The mesh of an Abaqus or CalculiX deck, with its includes and its placed instances."""

import re
from collections.abc import Iterator
from dataclasses import dataclass, field, replace
from pathlib import Path

import numpy as np

from fverify.errors import InputError
from fverify.results.meshes.mesh import Mesh, blocks_of, by_labels, side_by_side
from fverify.results.table import MOST_BYTES, Array
from fverify.results.text import read_bytes, read_text

_PLANE = re.compile(r"(?:CP[SE]G?|M3D|DC2D|AC2D|DS|STRI|S|V?U)\d")
_NO_AREA = re.compile(r"[TR]2D|T3D|B[23]|RB|DC1D|PIPE|CONN|SPRING|DASHPOT|MASS|ROTARYI|GAP|DCOUP")
_PLANE_SHAPES = {1: "vertex", 2: "line", 3: "triangle", 6: "triangle"}
_GENERATORS = {"ngen", "nfill", "ncopy", "nmap", "elgen", "elcopy", "system", "parameter"}
"""Keywords that make or move nodes and elements."""


@dataclass
class _Card:
    keyword: str
    options: dict[str, str]
    lines: list[str] = field(default_factory=list)


@dataclass
class _Part:
    nodes: list[list[float]] = field(default_factory=list)
    cells: list[tuple[str, list[int]]] = field(default_factory=list)

    def mesh(self, path: Path) -> Mesh:
        rows = np.array(self.nodes).reshape(-1, 4)
        return by_labels(path, rows[:, 0], rows[:, 1:], blocks_of(self.cells), {})


def _card(line: str) -> _Card:
    keyword, *parts = re.findall(r'(?:"[^"]*"|[^,])+', line[1:]) or [""]
    pairs = (part.partition("=") for part in parts)
    options = {key.strip().lower(): value.strip().strip('"') for key, _, value in pairs}
    return _Card("".join(keyword.lower().split()), options)


def _lines(path: Path, data: bytes, within: tuple[Path, ...] = ()) -> Iterator[str | _Card]:
    """Cards and lines of data, with those of the files that cards name as their input."""
    if path.resolve() in within:
        raise InputError(f"{path}: it includes itself: remove that *Include")
    within = (*within, path.resolve())
    text = re.sub(r"(?m)^[ \t]*\*\*.*\n?", "", read_text(path, data))
    text = re.sub(r"(?m)^([ \t]*\*.*,)[ \t]*\n(?=[ \t]*[A-Za-z])", r"\1", text)
    for line in filter(None, map(str.strip, text.split("\n"))):
        if not line.startswith("*"):
            yield line
            continue
        card = _card(line)
        if card.keyword != "include":
            yield card
        if card.keyword in ("include", "node", "element") and "input" in card.options:
            name = card.options["input"].replace("\\", "/")
            beside_deck = within[0].parent / name
            source = beside_deck if beside_deck.exists() else path.parent / name
            yield from _lines(source, read_bytes(source, MOST_BYTES), within)


def _cards(path: Path, data: bytes) -> list[_Card]:
    cards = [_Card("", {})]
    for line in _lines(path, data):
        if isinstance(line, _Card):
            cards.append(line)
        else:
            cards[-1].lines.append(line)
    return cards


def _numbers(line: str, count: int) -> list[float]:
    """Fields that are empty or left out are zero."""
    fields = [*line.lower().replace("d", "e").split(","), *[""] * count]
    return [float(text.strip() or 0) for text in fields[:count]]


def _elements(card: _Card) -> Iterator[tuple[str, list[int]]]:
    name = card.options.get("type", "").upper()
    is_plane = _PLANE.match(name)
    stated = re.search(r"(?<=[SEDGI])\d", name) if is_plane else None
    row: list[int] = []
    for line in card.lines:
        row += [int(text) for text in line.split(",") if text.strip()]
        is_whole = stated is not None and len(row) > int(stated[0])
        if is_whole or not line.endswith(","):
            if is_plane:
                yield _PLANE_SHAPES.get(len(row) - 1, "quad"), row[1:]
            else:
                yield f"{name} with nodes: ", row[1:]
            row = []


def _placed(points: Array, lines: list[str]) -> Array:
    """An instance is shifted, and then turned about the axis through two points."""
    from scipy.spatial.transform import Rotation

    if lines and lines[0].rstrip(",").count(",") < 3:
        points = points + _numbers(lines[0], 3)
        lines = lines[1:]
    if lines:
        turn = np.array(_numbers(lines[0], 7))
        axis = turn[3:6] - turn[:3]
        rotation = Rotation.from_rotvec(turn[6] * axis / np.linalg.norm(axis), degrees=True)
        points = turn[:3] + rotation.apply(points - turn[:3])
    return points


def _assembled(path: Path, instances: list[tuple[_Card, _Part]], loose: _Part) -> Mesh:
    """Labels repeat between instances, so with several each is called INSTANCE.LABEL, as in Abaqus."""
    meshes = {}
    for card, part in instances:
        mesh = part.mesh(path)
        if mesh.cells:
            meshes[card.options.get("name", "")] = replace(
                mesh, points=_placed(mesh.points, card.lines)
            )
    if loose.cells or not meshes:
        meshes[""] = loose.mesh(path)
    whole = side_by_side(list(meshes.values()))
    if len(meshes) == 1:
        return whole
    labels = [
        f"{name}.{label}".lstrip(".")
        for name, mesh in meshes.items()
        for label in np.ravel(mesh.labels)  # type: ignore[arg-type]
    ]
    return replace(whole, labels=np.array(labels))


def read(path: Path, data: bytes) -> Mesh:
    loose = current = _Part()
    parts: dict[str, _Part] = {}
    instances: list[tuple[_Card, _Part]] = []
    for card in _cards(path, data):
        is_curved = card.keyword == "node" and card.options.get("system", "R").upper() != "R"
        if is_curved or (card.keyword in _GENERATORS and card.lines):
            raise InputError(
                f"{path}: this *{card.keyword.upper()} is not applied: write the deck with each "
                "node's global coordinates and each element listed"
            )
        if card.keyword == "part":
            current = parts[card.options.get("name", "").lower()] = _Part()
        elif card.keyword == "instance":
            part = parts.get(card.options.get("part", "").lower(), _Part())
            current = _Part(list(part.nodes), list(part.cells))
            instances.append((card, current))
        elif card.keyword in ("endpart", "endinstance"):
            current = loose
        elif card.keyword == "node":
            current.nodes += [_numbers(line, 4) for line in card.lines]
        elif card.keyword == "element" and not _NO_AREA.match(card.options.get("type", "").upper()):
            current.cells += _elements(card)
    unplaced = [(_Card("", {"name": name}), part) for name, part in parts.items()]
    return _assembled(path, instances or unplaced, loose)
