"""Times a peer's tree on unsoftened bodies that share a unit mass.

The arguments are `pytreegrav` or `falcon`, a file of all x, then y, then z, and a count. It prints
the seconds, and the accelerations of that many of the first bodies.
"""

import importlib
import sys
import time

import numpy as np
from numpy.typing import NDArray

Array = NDArray[np.float64]

# Its errors are then 1.3e-3, near pytreegrav's by default. Its own default gives 6e-3.
FALCON_ANGLE = 0.28


def accelerations(peer: str, positions: Array) -> Array:
    """Builds the peer's tree and walks it, on one thread."""
    masses = np.full(len(positions), 1 / len(positions))
    if peer == "falcon":
        found, _ = importlib.import_module("pyfalcon").gravity(
            positions, masses, 0.0, theta=FALCON_ANGLE
        )
    else:
        walk = importlib.import_module("pytreegrav").Accel
        found = walk(positions, masses, method="tree", parallel=False)
    return np.asarray(found, dtype=np.float64)


def main() -> None:
    """A small run comes first, in which pytreegrav compiles itself."""
    peer, path, sample = sys.argv[1], sys.argv[2], int(sys.argv[3])
    positions = np.fromfile(path).reshape(3, -1).T.copy()
    accelerations(peer, positions[:sample].copy())
    start = time.perf_counter()
    found = accelerations(peer, positions)
    print(time.perf_counter() - start, *found[:sample].ravel())


if __name__ == "__main__":
    main()
