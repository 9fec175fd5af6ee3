"""Prints the seconds that h5py takes to write, and to read, the large arrays of an HDF5 file.

h5py is handed the arrays as the file has them, already interleaved and sorted. Like the Rust
writer, it syncs the file.
"""

import os
import sys
import time
from collections.abc import Callable
from pathlib import Path
from typing import Any

import h5py


def read(path: Path) -> dict[str, Any]:
    arrays = {}

    def visit(name: str, item: Any) -> None:
        if isinstance(item, h5py.Dataset) and item.size > 10_000:
            arrays[name] = item[...]

    with h5py.File(path) as file:
        file.visititems(visit)
    return arrays


def write(path: Path, arrays: dict[str, Any]) -> None:
    with h5py.File(path, "w") as file:
        for name, values in arrays.items():
            file.create_dataset(name, data=values)
    with path.open("rb+") as handle:
        os.fsync(handle.fileno())


def seconds(work: Callable[[], object]) -> float:
    start = time.perf_counter()
    kept = work()
    elapsed = time.perf_counter() - start
    del kept
    return elapsed


def main() -> None:
    source = Path(sys.argv[1])
    arrays, copy = read(source), source.with_name("h5py.h5")
    copy.unlink(missing_ok=True)
    print(seconds(lambda: write(copy, arrays)), seconds(lambda: read(copy)))


if __name__ == "__main__":
    main()
