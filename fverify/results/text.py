"""Text files as editors and spreadsheets save them."""

import codecs
import re
from pathlib import Path

from fverify.errors import InputError

_MARKS = [
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
]
_PLAIN = {
    "\r\n": "\n",
    "\r": "\n",
    "−": "-",
    "\u00a0": " ",
    "\u202f": " ",
    "\ufeff": "",
    "\u200b": "",
    "\x1a": "",
}


def read_bytes(path: Path, most: int) -> bytes:
    """The file's content, unless it is too large."""
    try:
        with path.open("rb") as file:
            data = file.read(most + 1 if not path.is_file() else min(most, path.stat().st_size) + 1)
    except (OSError, ValueError) as error:
        raise InputError(
            f"{path} cannot be read ({getattr(error, 'strerror', error)}): check the path"
        ) from None
    if len(data) > most:
        raise InputError(f"{path} is larger than {most // 10**6} MB: give a smaller file")
    return data


def read_text(path: Path, data: bytes) -> str:
    """A file's text, with plain newlines, spaces and minus signs.

    What is not Unicode is read as Windows-1252. Only titles and comments can differ between such
    code pages, never numbers.
    """
    encoding = next((name for mark, name in _MARKS if data.startswith(mark)), "utf-8")
    if encoding == "utf-8" and 4 * data[:400].count(0) > len(data[:400]):
        encoding = "utf-16-le" if data[1:400:2].count(0) > data[:400:2].count(0) else "utf-16-be"
    try:
        text = data.decode(encoding)
    except UnicodeDecodeError:
        text = data.decode("cp1252", errors="replace") if encoding == "utf-8" else "\0"
        if not re.search(r"[0-9=]", text):  # no relative of ASCII
            text = "\0"
    text = re.sub("\x1b\\[[0-9;]*m", "", text)  # a terminal's colours
    head = text[:4000]
    if (
        "\0" in text
        or 20 * sum(c < "\t" or "\r" < c < " " or c == "\ufffd" for c in head) > len(head) + 40
    ):
        raise InputError(f"{path} is not text that can be decoded: save it as UTF-8 plain text")
    for typed, plain in _PLAIN.items():
        text = text.replace(typed, plain)
    return text
