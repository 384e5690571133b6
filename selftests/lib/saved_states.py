# SPDX-License-Identifier: MIT OR GPL-2.0-only
"""What the tests of saving share."""
import itertools
import os
import zipfile
from pathlib import Path
from typing import Callable, Iterator

import zassist

FIXTURES = Path("selftests/saving")
LICENCE = b"SPDX-License-Identifier: MIT OR GPL-2.0-only\n"


def backends() -> Iterator[str]:
    """For one run after another: each on the other backend, where there are two."""
    return itertools.cycle([zassist.BACKEND, "embedded"])


def unpack_fixture(name: str, folder: Path, make: Callable[[], None]) -> None:
    """Fills the folder as make() once did. With $ZASSIST_NEW_FIXTURES, a missing one is stored."""
    path = FIXTURES / f"{name}.zip"
    if os.environ.get("ZASSIST_NEW_FIXTURES") and not path.exists():
        make()
        with zipfile.ZipFile(path, "x", zipfile.ZIP_LZMA) as archive:
            archive.comment = LICENCE
            for file in sorted(folder.rglob("*")):
                archive.write(file, file.relative_to(folder))
    with zipfile.ZipFile(path) as archive:
        archive.extractall(folder)
