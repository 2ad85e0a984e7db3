"""``python -m manual`` builds the site in build/manual, with warnings as errors.

``reference`` rewrites the tables that are made from the code, and ``figures`` the tutorials' images.
"""

import sys

from manual import DOCS, ROOT, figures, reference


def main(words: list[str]) -> int:
    if words == ["reference"]:
        for page, text in reference.current_pages().items():
            page.write_text(text, encoding="utf-8")
        return 0
    if words == ["figures"]:
        figures.redraw()
        return 0
    if words:
        print("Give no argument, reference or figures.", file=sys.stderr)
        return 2
    from sphinx.cmd.build import build_main

    site = ROOT / "build" / "manual"
    status = build_main(["-q", "-E", "-W", "-c", str(ROOT / "manual"), str(DOCS), str(site)])
    print(f"The manual is in {site / 'index.html'}." if status == 0 else "The build failed.")
    return status


if __name__ == "__main__":
    sys.exit(main(sys.argv[1:]))
