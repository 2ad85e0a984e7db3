"""What builds the manual in docs/: its generated parts, its figures and its site."""

from pathlib import Path

ROOT = Path(__file__).parents[1]
DOCS = ROOT / "docs"
