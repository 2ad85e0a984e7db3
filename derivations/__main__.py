"""Run every proof, and write its page."""

import pkgutil
from importlib import import_module
from pathlib import Path

import sympy as sp

FOLDER = Path(__file__).parent
NAMES = [module.name for module in pkgutil.iter_modules([str(FOLDER)]) if module.name != "__main__"]


def page(name: str) -> str:
    """Run one proof, and return it as Markdown."""
    module = import_module(f"derivations.{name}")
    parts = [f"# {str(module.__doc__).rstrip('.')}"]
    for sentence, formula in module.derive():
        parts += [sentence] if formula is None else [sentence, f"```math\n{sp.latex(formula)}\n```"]
    return "\n\n".join(
        [*parts, f"Proved by [derivations/{name}.py](../../derivations/{name}.py).\n"]
    )


def main() -> None:
    pages, index = FOLDER.parent / "docs" / "derivations", []
    for name in NAMES:
        text = page(name)
        (pages / f"{name}.md").write_text(text, encoding="utf-8")
        index.append(f"- [{text.splitlines()[0][2:]}]({name}.md)\n")
    intro = (
        "# Derivations\n\nEach page is written by a SymPy proof that also tests the code. `python "
        "-m derivations` rebuilds them.\n\n"
    )
    (pages / "README.md").write_text(intro + "".join(index), encoding="utf-8")


if __name__ == "__main__":
    main()
