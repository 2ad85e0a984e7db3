"""Case files as text: finding, reading, overriding and writing them."""

import json
import re
import tomllib
from collections.abc import Mapping
from decimal import Decimal
from importlib import resources
from pathlib import Path
from typing import Any

from fverify.case.schema import BY_NAME, KernelSection, ModelSection, canonical
from fverify.errors import InputError, suggestion
from fverify.expression.lists import split_top_level
from fverify.results.text import read_bytes, read_text
from fverify.theory.catalogue import theories

_QUOTES = str.maketrans("“”„‘’–", '"""\'\'-')
_OF_SECTIONS = {"EI", "EA", "width", "height"}
"""Keys that describe a structure's section. In an equation they are constants like any other."""


def examples() -> dict[str, str]:
    """The text of each bundled case, by name.

    Examples
    --------
    >>> print(fverify.examples()["bar"].splitlines()[0])
    title = "Bar with fixed ends"
    """
    files = sorted(
        resources.files("fverify.case").joinpath("examples").iterdir(), key=lambda f: f.name
    )
    return {
        f.name.removesuffix(".toml"): f.read_text("utf-8")
        for f in files
        if f.name.endswith(".toml")
    }


def _parse(text: str) -> dict[str, Any]:
    """TOML with exact decimals. Typographic quotes are straightened on lines that need it."""
    lines = text.split("\n")
    while True:
        try:
            return tomllib.loads("\n".join(lines), parse_float=Decimal)
        except tomllib.TOMLDecodeError as error:
            place = re.search(r"line (\d+)", str(error))
            number = int(place[1]) - 1 if place else len(lines) - 1
            if (plain := lines[number].translate(_QUOTES)) == lines[number]:
                raise InputError(
                    f"not valid TOML: {error}, in {lines[number].strip()[:80]!r}: write key = "
                    "value, with text and expressions in quotes and a point in decimals"
                ) from None
            lines[number] = plain
        except (RecursionError, ValueError, ArithmeticError):
            raise InputError("a value is too long or too deeply nested: simplify it") from None


def load_source(source: str | Path) -> dict[str, Any]:
    """The keys of a case file or of a bundled example. A file of that name comes first."""
    path = Path(source)
    bundled = examples()
    try:
        is_file = path.exists() and not path.is_dir()
    except OSError:
        is_file = False
    if not is_file and str(source).lower() not in bundled:
        raise InputError(
            f"{str(source)[:200]!r} is neither a case file nor an example: "
            f"{suggestion(path.stem, bundled)}"
        )
    text = read_text(path, read_bytes(path, 2 * 10**6)) if is_file else bundled[str(source).lower()]
    try:
        return _parse(text)
    except InputError as error:
        raise InputError(f"{source}: {error}") from None


def _spelt(key: Any, table: str) -> str:
    is_a_name = table == "model" and canonical(key) not in ModelSection.model_fields
    return str(key).strip() if table in BY_NAME or is_a_name else canonical(key)


def normalised(data: Any, depth: int = 0, table: str = "") -> Any:
    """A copy with every key in its canonical spelling."""
    if depth > 6:
        raise InputError("the case nests too deeply: see `fverify examples clamped` for its layout")
    if isinstance(data, Mapping):
        keys = [_spelt(key, table) for key in data]
        if (
            repeated := [key for key in dict.fromkeys(keys) if keys.count(key) > 1]
            if len(set(keys)) < len(keys)
            else []
        ):
            raise InputError(f"{repeated[0]}: the key is given twice: remove one")
        return {
            key: normalised(value, depth + 1, key)
            for key, value in zip(keys, data.values(), strict=True)
        }
    if hasattr(data, "tolist"):
        return data.tolist()
    return (
        [normalised(item, depth + 1) for item in data]
        if isinstance(data, list | tuple | range)
        else data
    )


def setting_value(text: str) -> Any:
    """What follows ``=`` in ``--set``: a TOML value, a list or table without quotes, or else plain text."""
    text = text.strip()
    try:
        return _parse(f"value = {text}")["value"]
    except InputError:
        pairs = [part.partition("=") for part in split_top_level(text[1:-1])]
        if (
            text[:1] + text[-1:] == "{}"
            and text.count("{") < 5
            and all(equals for _, equals, _ in pairs)
        ):
            return {key.strip(): setting_value(value) for key, _, value in pairs}
        listed = text.startswith("[") and text.endswith("]") and text.count("[") < 12
        parts = split_top_level(text[1:-1] if listed else text)
        return [setting_value(part) for part in parts] if listed or len(parts) > 1 else text


def parse_setting(setting: str) -> tuple[str, Any]:
    """The key and value of ``section.key=value``."""
    key, equals, text = setting.partition("=")
    if not equals or not key.strip():
        raise InputError(f"--set {setting[:80]}: write section.key=value, such as kernel.alpha=0.7")
    return key.strip(), text if canonical(key) == "title" else setting_value(text)


def parse_range(setting: str) -> tuple[str, list[Any]]:
    """The key and values of ``section.key=a,b,c``."""
    key, equals, text = setting.partition("=")
    if not equals or not text.strip():
        raise InputError(
            f"--over {setting[:80]}: write section.key=a,b, such as kernel.alpha=0.7,0.8"
        )
    return key.strip(), [setting_value(part) for part in split_top_level(text)]


def _drop_aliases(
    data: dict[str, Any], sections: list[str], name: str, settings: Mapping[str, Any]
) -> None:
    """A constant that is set replaces what the file says of it under another key."""
    model = data.get("model")
    if sections not in (["model"], ["model", "constants"]) or not isinstance(model, dict):
        return
    theory = theories().get(str(model.get("structure", "beam")).lower().replace("_", "-"))
    leading = {"stiffness", *list(theory.constants if theory and theory.section else ())[:1]}
    for alias in leading if name in leading else {name} & {"EI", "EA", "nu"}:
        for table, key in (
            (model, f"model.{alias}"),
            (model.get("constants"), f"model.constants.{alias}"),
        ):
            if isinstance(table, dict) and key not in settings:
                table.pop(alias, None)


def _loose_constants(data: dict[str, Any]) -> list[str]:
    """The keys of [model] that name a constant of its theory, or one that a formula uses."""
    model = data["model"]
    theory = theories().get(str(model.get("structure", "beam")).lower().replace("_", "-"))
    known = {name.lower() for name in (*theory.constants, *theory.derived)} if theory else set()
    formulas = [
        value for key, value in model.items() if key not in ("structure", "supports", "fields")
    ]
    for section in ("kernel", "manufactured", "load"):
        formulas += data[section].values() if isinstance(data.get(section), dict) else []
    words = set(re.findall(r"[A-Za-z]\w*", " ".join(map(_values_as_text, formulas))))
    reserved = set(ModelSection.model_fields) - (_OF_SECTIONS if "equation" in model else set())
    offered = set() if "equation" in model else set(KernelSection.model_fields)
    free = [key for key in model if key not in {*reserved, *offered, *"xyzt"}]
    return [
        key for key in free if key in words or (key.lower() in known and "equation" not in model)
    ]


def _values_as_text(value: Any) -> str:
    if isinstance(value, dict | list):
        return " ".join(map(_values_as_text, value.values() if isinstance(value, dict) else value))
    return str(value)


def _gather_constants(data: dict[str, Any], *, may_replace: bool) -> None:
    """Move them into model.constants, in the order in which they were typed."""
    model = data.get("model")
    if not isinstance(model, dict) or not isinstance(model.get("constants", {}), dict):
        return
    loose = _loose_constants(data)
    if not loose:
        return
    stated = model.get("constants", {})
    if not may_replace and (twice := [key for key in loose if key in stated]):
        raise InputError(f"model.{twice[0]}: model.constants sets it too: remove one")
    gathered: dict[str, Any] = {}
    for key in list(model):
        if key == "constants":
            gathered |= {name: value for name, value in stated.items() if name not in gathered}
        elif key in loose:
            gathered[key] = model.pop(key)
    model["constants"] = gathered


def overridden(data: dict[str, Any], settings: Mapping[str, Any]) -> dict[str, Any]:
    """A copy with dotted keys replaced. `None` or empty text removes a key."""
    data = normalised(data)
    _gather_constants(data, may_replace=False)
    for key, value in settings.items():
        path = [""]
        for part in key.split("."):
            path.append(_spelt(part, path[-1]))
        _, *sections, name = path
        table = data
        for section in sections:
            table = table.setdefault(section, {})
            if not isinstance(table, dict):
                raise InputError(f"{key}: {section} is not a table: write section.key")
        if value is None or (isinstance(value, str) and not value):
            table.pop(name, None)
            if sections == ["model"] and name not in ModelSection.model_fields:
                table.get("constants", {}).pop(name, None)
        else:
            _drop_aliases(data, sections, name, settings)
            table[name] = normalised(value, table=name)
    _gather_constants(data, may_replace=True)
    return data


def to_toml(data: dict[str, Any]) -> str:
    """The case as a file that reads back the same."""

    def written(value: Any) -> str:
        if isinstance(value, dict):
            return (
                "{ "
                + ", ".join(f"{k} = {written(v)}" for k, v in value.items() if v is not None)
                + " }"
            )
        if isinstance(value, list):
            return "[" + ", ".join(map(written, value)) + "]"
        if isinstance(value, int | float | Decimal):
            return str(value).lower() if isinstance(value, bool) else str(value)
        return json.dumps(str(value), ensure_ascii=False).replace("\x7f", "\\u007f")

    def lines(table: dict[str, Any], *, top: bool = False) -> str:
        shown = {
            k: v for k, v in table.items() if v is not None and not (top and isinstance(v, dict))
        }
        return "".join(f"{key} = {written(value)}\n" for key, value in shown.items())

    sections = [
        f"[{name}]\n{lines(table)}" for name, table in data.items() if isinstance(table, dict)
    ]
    return "\n".join(filter(None, [lines(data, top=True), *sections]))
