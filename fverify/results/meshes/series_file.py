"""ParaView's list of files with their times, as in ``result.vtk.series``."""

import json
from collections.abc import Callable
from functools import partial
from pathlib import Path

from fverify.errors import InputError
from fverify.results.meshes.mesh import Mesh, series


def read(path: Path, data: bytes, opened: Callable[[Path], Mesh]) -> Mesh:
    files = {float(own["time"]): path.parent / own["name"] for own in json.loads(data)["files"]}
    if any(file.suffix.lower() == path.suffix.lower() for file in files.values()):
        raise InputError(f"{path}: it lists another series: list the files of the results")
    return series({time: partial(opened, file) for time, file in files.items()})
