"""XML as the mesh formats use it."""

from typing import Any

from lxml import etree


def parse(data: bytes) -> Any:
    """The root element. Nothing that the document names is fetched or expanded."""
    parser = etree.XMLParser(
        resolve_entities=False, no_network=True, huge_tree=True, remove_comments=True
    )
    return etree.fromstring(data.lstrip(), parser)
