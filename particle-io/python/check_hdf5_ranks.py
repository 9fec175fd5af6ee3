"""What several ranks write is what one process writes, and what h5py cuts into pieces is whole."""

import os
import subprocess
from pathlib import Path
from typing import Any

import h5py
import numpy as np
from samples import SCRATCH, imported, load, particle, refused, same, write_cluster

ON_RANKS = Path(os.environ["PARTICLE_EXAMPLES"]) / "on_ranks"
# The rows of gas and of dark matter in each piece.
GAS = [slice(0, 0), slice(0, 6), slice(6, 10)]
HALO = [slice(0, 3), slice(3, 3), slice(3, 4)]
PLACES = np.arange(30.0).reshape(10, 3)


def everything(path: Path) -> dict[str, Any]:
    """Every dataset and every attribute of a file."""
    found: dict[str, Any] = {}

    def note(name: str, item: Any) -> None:
        found.update({f"{name}@{key}": value for key, value in item.attrs.items()})
        if isinstance(item, h5py.Dataset):
            found[name] = item[()]

    with h5py.File(path) as file:
        file.visititems(note)
    return found


def ranks_write_what_one_process_does() -> None:
    source = SCRATCH / "cosmological.npz"
    for suffix, flags in ((".hdf5", []), (".h5", ["--openpmd"]), (".npz", ["--compress"])):
        serial = SCRATCH / f"serial{suffix}"
        shared = SCRATCH / f"shared{suffix}"
        assert particle("convert", source, serial, *flags).returncode == 0
        subprocess.run([ON_RANKS, source, shared, *flags], check=True)
        read = load if suffix == ".npz" else everything
        expected = read(serial)
        assert expected
        np.testing.assert_equal(read(shared), expected)


def write_pieces(stem: str, **header: Any) -> list[Path]:
    """A piece has no group for a type of which it has no particle, as in Gadget's files."""
    paths = [SCRATCH / f"{stem}.{number}.hdf5" for number in range(3)]
    for path, *rows in zip(paths, GAS, HALO, strict=True):
        with h5py.File(path, "w") as file:
            counts = [part.stop - part.start for part in rows]
            file.create_group("Header").attrs.update(
                NumPart_ThisFile=np.array([*counts, 0, 0, 0, 0], "u4"),
                NumPart_Total=np.array([10, 4, 0, 0, 0, 0], "u4"),
                MassTable=[1.0, 8.0, 0, 0, 0, 0],
                NumFilesPerSnapshot=3,
                BoxSize=32.0,
                **header,
            )
            for kind, part in enumerate(rows):
                if counts[kind]:
                    group = file.create_group(f"PartType{kind}")
                    group.create_dataset("Coordinates", data=PLACES[part], compression="gzip")
                    group["ParticleIDs"] = 100 * kind + np.arange(10, dtype="u4")[part]
    return paths


def assert_whole(path: Path, length: float) -> None:
    found, _ = imported(path)
    same(found["gas"]["position"], PLACES * length)
    same(found["dark_matter"]["position"], PLACES[:4] * length)
    assert found["dark_matter"]["id"].tolist() == [100, 101, 102, 103]


def gadgets_pieces_are_read_as_one() -> None:
    pieces = write_pieces("gadget_007", Time=0.25, Redshift=3.0, HubbleParam=0.5)
    assert_whole(pieces[1], length=2.0)
    with h5py.File(pieces[2], "r+") as file:
        del file["PartType0/ParticleIDs"]
    refused(pieces[0], "`id` of `gas` is missing from some of its pieces")
    pieces[2].write_bytes(pieces[2].read_bytes()[:1000])
    refused(pieces[0], "gadget_007.2.hdf5")


def swifts_virtual_file_stands_for_its_pieces() -> None:
    pieces = write_pieces("swift_0007", Time=1.0, Virtual=0)
    layout = h5py.VirtualLayout((10, 3), "f8")
    for piece, rows in list(zip(pieces, GAS, strict=True))[1:]:
        layout[rows] = h5py.VirtualSource(piece, "PartType0/Coordinates", PLACES[rows].shape)
    joined = SCRATCH / "swift_0007.hdf5"
    with h5py.File(joined, "w") as file:
        file.create_group("Header").attrs.update(Virtual=1, NumFilesPerSnapshot=1)
        file.create_virtual_dataset("PartType0/Coordinates", layout)
    assert_whole(joined, length=1.0)
    pieces[1].unlink()
    refused(joined, "swift_0007.1.hdf5 is missing")


if __name__ == "__main__":
    write_cluster()
    ranks_write_what_one_process_does()
    gadgets_pieces_are_read_as_one()
    swifts_virtual_file_stands_for_its_pieces()
