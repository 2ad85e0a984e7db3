"""Writing results. A file is replaced only once its successor is whole."""

import os
import shutil
from pathlib import Path
from uuid import uuid4

from fverify.errors import InputError

PAGES = (".html", ".htm")
FIGURES = (".png", ".svg", ".pdf")
TABLES = (".csv", ".tex")


def require_writable(path: Path, suffixes: tuple[str, ...] = ()) -> None:
    """Refuse a path before any work is spent on what would go there."""
    if suffixes and path.suffix.lower() not in suffixes:
        raise InputError(f"{path}: the ending says what to write: use {', '.join(suffixes)}")
    if os.path.isdir(path) or not os.path.isdir(path.parent):
        raise InputError(f"{path} cannot be written: name a file in a folder that exists")


def write(path: Path, content: str | bytes) -> None:
    """Write beside the target, then rename."""
    require_writable(path)
    data = content.encode(errors="replace") if isinstance(content, str) else content
    try:
        if path.exists() and not path.is_file():  # a pipe or a device
            path.write_bytes(data)
            return
        target = path.resolve()
        draft = target.with_name(f".{uuid4().hex}.part")
        try:
            draft.write_bytes(data)
            if target.exists():
                shutil.copymode(target, draft)
            draft.replace(target)
        finally:
            draft.unlink(missing_ok=True)
    except OSError as error:
        raise InputError(
            f"{path} cannot be written ({error.strerror}): choose another place"
        ) from None
