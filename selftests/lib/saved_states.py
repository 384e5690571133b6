# SPDX-License-Identifier: MIT OR GPL-2.0-only
"""What the tests of saving share."""
import ctypes
import itertools
import os
import struct
import zipfile
from pathlib import Path
from typing import Callable, Iterator

import zassist

FIXTURES = Path("selftests/saving")
LICENCE = b"SPDX-License-Identifier: MIT OR GPL-2.0-only\n"
PAGE = 4096
RUN_SIZE = 24
# Offsets in a segment's header.
PAGES_CHECKSUM, INDEX_PAGE, INDEX_CHECKSUM, HEADER_CHECKSUM = 40, 72, 96, 104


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


def xxh3(data: bytes) -> int:
    function = ctypes.CDLL("libxxhash.so.0").XXH3_64bits
    function.restype = ctypes.c_uint64
    return int(function(data, ctypes.c_size_t(len(data))))


def sum_pages(pages: bytes) -> int:
    checksum = 0
    for at in range(0, len(pages), PAGE):
        checksum = xxh3(struct.pack("<QQ", checksum, xxh3(pages[at:at + PAGE])))
    return checksum


def with_state_flipped(segment: bytes, offset: int, bits: int) -> bytes:
    """Changes a byte of the block of state, and makes the segment's own checksums right again."""
    data = bytearray(segment)
    index_page, nr_runs = struct.unpack_from("<QQ", data, INDEX_PAGE)
    data[index_page * PAGE + nr_runs * RUN_SIZE + offset] ^= bits
    struct.pack_into("<Q", data, PAGES_CHECKSUM, sum_pages(bytes(data[PAGE:])))
    struct.pack_into("<Q", data, INDEX_CHECKSUM, sum_pages(bytes(data[index_page * PAGE:])))
    struct.pack_into("<Q", data, HEADER_CHECKSUM, xxh3(bytes(data[:HEADER_CHECKSUM])))
    return bytes(data)
