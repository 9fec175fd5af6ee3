"""Runs pytest on the module that Cargo built, and checks the stubs against it."""

import os
import shutil
import subprocess
import sys
from pathlib import Path

HERE = Path(__file__).parent
BUILT = {"darwin": "libparticle_py.dylib", "win32": "particle_py.dll"}


def main() -> None:
    scratch = Path(os.environ["PARTICLE_SCRATCH"])
    built = Path(os.environ["PARTICLE"]).with_name(BUILT.get(sys.platform, "libparticle_py.so"))
    shutil.copy(
        built, scratch / ("particle_py.pyd" if sys.platform == "win32" else "particle_py.so")
    )
    shutil.copy(HERE.parent / "particle_py.pyi", scratch)
    environment = os.environ | {"PYTHONPATH": str(scratch), "MYPYPATH": str(scratch)}
    for command in (
        ["pytest", "--quiet", "-rs", "-p", "no:cacheprovider", str(HERE)],
        ["ruff", "check", str(HERE.parent / "particle_py.pyi")],
        ["mypy.stubtest", "particle_py"],
    ):
        subprocess.run([sys.executable, "-m", *command], check=True, env=environment)


if __name__ == "__main__":
    main()
