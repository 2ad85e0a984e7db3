"""Text files as editors and spreadsheets save them."""

import codecs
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


def read_text(path: Path, most_bytes: int) -> str:
    """The file's text, with plain newlines, spaces and minus signs.

    What is not Unicode is read as Windows-1252. Only titles and comments can differ between such
    code pages, never numbers.
    """
    try:
        with path.open("rb") as file:
            data = file.read(most_bytes + 1)
    except (OSError, ValueError) as error:
        raise InputError(
            f"{path} cannot be read ({getattr(error, 'strerror', error)}): check the path"
        ) from None
    if len(data) > most_bytes:
        raise InputError(f"{path} is larger than {most_bytes // 10**6} MB: give a smaller file")
    encoding = next((name for mark, name in _MARKS if data.startswith(mark)), "utf-8")
    if encoding == "utf-8" and 4 * data[:400].count(0) > len(data[:400]):
        encoding = "utf-16-le" if data[1:400:2].count(0) > data[:400:2].count(0) else "utf-16-be"
    try:
        text = data.decode(encoding)
    except UnicodeDecodeError:
        text = data.decode("cp1252", errors="replace")
    if "\0" in text:
        raise InputError(f"{path} is not a text file: save it as plain text")
    for typed, plain in _PLAIN.items():
        text = text.replace(typed, plain)
    return text
