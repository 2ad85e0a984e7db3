"""What every result can do. Each writer is imported when it is first needed."""

import json
from os import PathLike
from pathlib import Path
from typing import Any

from fverify.report.document import Document
from fverify.report.files import FIGURES, PAGES, TABLES, require_writable, write
from fverify.report.tables import as_csv, as_latex


class Result:
    """Something that prints, plots and saves itself, through its `Document`."""

    def _document(self) -> Document:
        raise NotImplementedError

    def to_dict(self) -> dict[str, Any]:
        """What ``--json`` prints."""
        raise NotImplementedError

    def __repr__(self) -> str:
        from fverify.report.terminal import as_text

        return as_text(self._document())

    def _repr_html_(self) -> str:
        from fverify.report.page import fragment

        return fragment(self._document())

    def plot(self) -> Any:
        """The result's plots, as one Matplotlib figure."""
        from fverify.report.figures import panel

        return panel(self._document().plots())

    def save(self, path: str | PathLike[str]) -> None:
        """Write a report (.html), the figures (.png, .svg, .pdf), tables (.csv, .tex) or .json."""
        target = Path(path)
        require_writable(target, (*PAGES, *FIGURES, *TABLES, ".json"))
        suffix = target.suffix.lower()
        if suffix in PAGES:
            from fverify.report.page import page

            write(target, page(self._document()))
        elif suffix in FIGURES:
            from fverify.report.figures import image

            write(target, image(self.plot(), suffix[1:]))
        elif suffix in TABLES:
            write(target, (as_csv if suffix == ".csv" else as_latex)(self._document().grids))
        else:
            write(target, json.dumps(self.to_dict(), indent=2, allow_nan=False) + "\n")
