"""Files that are a header and then blocks of one size, as EDF and ATS are."""

from dataclasses import dataclass
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from heartward.errors import HeartwardError

MOST_BYTES_AT_ONCE = 16 * 2**20


@dataclass(frozen=True)
class FixedBlocks:
    path: Path
    header_bytes: int
    block_bytes: int

    def count(self, stated: int | None) -> int:
        """How many blocks there are. `stated` is the header's word, if it has one."""
        if not 0 < self.block_bytes <= MOST_BYTES_AT_ONCE:
            raise HeartwardError(
                f"the header gives blocks of {self.block_bytes} bytes; allowed is 1 to {MOST_BYTES_AT_ONCE}"
            )
        size = self.path.stat().st_size
        count = max(-((self.header_bytes - size) // self.block_bytes), 0) if stated is None else stated
        if size < (needed := self.header_bytes + count * self.block_bytes):
            raise HeartwardError(f"the file is cut off: it has {size} bytes of {needed}")
        return count

    def read(self, first: int, count: int, parts: list[slice]) -> list[NDArray[np.uint8]]:
        """Each part of these blocks, one row for a block. Not memory-mapped: that would stay resident."""
        pieces: list[list[NDArray[np.uint8]]] = []
        step = MOST_BYTES_AT_ONCE // self.block_bytes
        with self.path.open("rb") as file:
            file.seek(self.header_bytes + first * self.block_bytes)
            for done in range(0, count, step):
                wanted = min(step, count - done) * self.block_bytes
                if len(data := file.read(wanted)) < wanted:
                    raise HeartwardError("the file was cut off while it was being read")
                blocks = np.frombuffer(data, np.uint8).reshape(-1, self.block_bytes)
                pieces.append([blocks[:, part].copy() for part in parts])
        return [np.concatenate(alike) for alike in zip(*pieces, strict=True)]

    def read_samples(
        self, first: int, count: int, per_block: int, parts: list[slice]
    ) -> tuple[list[NDArray[np.uint8]], slice]:
        """The parts of the blocks that hold these samples, and where the samples lie within them."""
        block, skipped = divmod(first, per_block)
        return self.read(block, -(-(skipped + count) // per_block), parts), slice(skipped, skipped + count)
