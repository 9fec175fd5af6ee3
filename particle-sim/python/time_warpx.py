"""Time WarpX, on one thread, on a capacitive discharge in two dimensions.

The discharge has the gas density and the drive of Turner's case 1, in a square of 6.7 cm whose
other three sides are earthed. PROGRAM is the path of the program `warpx.2d`.

    time_warpx.py PROGRAM [--steps SHORT LONG] [--cells N] [--per-cell N] [--tables DIR]

--steps     The lengths of the two runs, 10 and 40 by default. The first is subtracted from the
            second, which takes the start-up out.
--cells     The cells along each side, 128 by default.
--per-cell  The electrons, and the ions, in each cell at the start: 32 by default.
--tables    A folder with elastic.csv, excitation1.csv, excitation2.csv, ionization.csv,
            isotropic.csv and backscatter.csv: rows of eV and m^2, with helium's energy losses, and
            the last two for ions against the centre-of-mass energy. The default is a model gas.

It prints three lines of one number each, all for the steps from SHORT to LONG: the particle-steps
a second, the particle-steps of electrons and ions together, and the seconds.
"""

import argparse
import math
import os
import re
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable
from pathlib import Path
from typing import Any

import numpy as np

SIDE = 0.067
FREQUENCY = 13.56e6
VOLTAGE = 450.0
STEPS_PER_PERIOD = 400
GAS_DENSITY = 9.64e20
GAS_TEMPERATURE = 300.0
PLASMA_DENSITY = 2.56e14
ELECTRON_TEMPERATURE = 30_000.0
ION_MASS = 6.67e-27
LOSSES = {"excitation1": 19.82, "excitation2": 20.61, "ionization": 24.587}

# WarpX takes evenly spaced tables, and looks for its highest collision frequency up to 5 keV.
TOP_ENERGY = 5000.0
TABLE_ROWS = 50_001


def inelastic(name: str, scale: float) -> Callable[[Any], Any]:
    """Bethe's form, which rises from the threshold and falls as ln(E)/E."""
    loss = LOSSES[name]
    return lambda energy: scale * (1 - loss / energy) * np.log(energy / loss) * loss / energy


# A model gas: round numbers that give cross sections of about the size of helium's, in m^2.
MODEL_GAS: dict[str, Callable[[Any], Any]] = {
    "elastic": lambda energy: 6.5e-20 / (1 + (energy / 16) ** 1.5),
    "excitation1": inelastic("excitation1", 1e-21),
    "excitation2": inelastic("excitation2", 6e-21),
    "ionization": inelastic("ionization", 1.4e-20),
    "isotropic": lambda energy: 7.6e-20 / np.sqrt(energy + 0.01),
    "backscatter": lambda energy: 2e-19 / (1 + energy / 5) ** 0.15,
}


def read_table(path: Path) -> Callable[[Any], Any]:
    """Interpolates the rows of a file that start with a number, and holds the end values."""
    lines = [line.strip() for line in path.read_text().splitlines()]
    rows = [re.split(r"[;,\s]+", line)[:2] for line in lines if re.match(r"[\d.]", line)]
    if len(rows) < 2:
        sys.exit(f"{path}: needs two or more rows of eV and m^2")
    energies, values = np.array(rows, dtype=float).T
    return lambda energy: np.interp(energy, energies, values)


def write_tables(folder: Path, given: Path | None) -> None:
    for name, formula in MODEL_GAS.items():
        cross_section = read_table(given / f"{name}.csv") if given else formula
        energies = np.linspace(LOSSES.get(name, 0.0), TOP_ENERGY, TABLE_ROWS)
        values = cross_section(energies)
        if name in LOSSES:
            values[0] = 0.0
        np.savetxt(folder / f"{name}.dat", np.column_stack([energies, values]), fmt="%.12e")


def species(name: str, mass: str, charge: str, temperature: float, per_cell: int) -> str:
    spread = f'"sqrt(kb * {temperature} / {mass}) / clight"'
    return f"""
{name}.mass = {mass}
{name}.charge = {charge}
{name}.injection_style = NRandomPerCell
{name}.num_particles_per_cell = {per_cell}
{name}.profile = constant
{name}.density = {PLASMA_DENSITY}
{name}.momentum_distribution_type = gaussian
{name}.ux_th = {spread}
{name}.uy_th = {spread}
{name}.uz_th = {spread}
{name}_gas.type = background_mcc
{name}_gas.species = {name}
{name}_gas.background_density = {GAS_DENSITY}
{name}_gas.background_temperature = {GAS_TEMPERATURE}
{name}_gas.background_mass = {ION_MASS}
"""


def inputs(cells: int, per_cell: int) -> str:
    return f"""
geometry.dims = 2
geometry.prob_lo = 0 0
geometry.prob_hi = {SIDE} {SIDE}
amr.n_cell = {cells} {cells}
amr.max_level = 0
warpx.const_dt = {1 / (FREQUENCY * STEPS_PER_PERIOD)}
warpx.do_electrostatic = labframe
boundary.field_lo = pec pec
boundary.field_hi = pec pec
boundary.particle_lo = absorbing absorbing
boundary.particle_hi = absorbing absorbing
boundary.potential_lo_x = 0
boundary.potential_hi_x = "{VOLTAGE} * sin({2 * math.pi * FREQUENCY} * t)"
boundary.potential_lo_z = 0
boundary.potential_hi_z = 0

# The settings that cost least: one block, linear weights, no filter and one push in a step.
amr.max_grid_size = {cells}
amr.blocking_factor = 1
algo.particle_shape = 1
warpx.use_filter = 0
warpx.verbose = 0
tiny_profiler.enabled = 0
warpx.self_fields_verbosity = 0
warpx.self_fields_required_precision = 1e-6
collisions.split_momentum_push = 0

particles.species_names = electrons ions
collisions.collision_names = electrons_gas ions_gas
{species("electrons", "m_e", "-q_e", ELECTRON_TEMPERATURE, per_cell)}
electrons_gas.scattering_processes = elastic excitation1 excitation2 ionization
electrons_gas.elastic_cross_section = elastic.dat
electrons_gas.excitation1_cross_section = excitation1.dat
electrons_gas.excitation1_energy = {LOSSES["excitation1"]}
electrons_gas.excitation2_cross_section = excitation2.dat
electrons_gas.excitation2_energy = {LOSSES["excitation2"]}
electrons_gas.ionization_cross_section = ionization.dat
electrons_gas.ionization_energy = {LOSSES["ionization"]}
electrons_gas.ionization_species = ions
{species("ions", str(ION_MASS), "q_e", GAS_TEMPERATURE, per_cell)}
ions_gas.scattering_processes = elastic elastic2
ions_gas.elastic_cross_section = isotropic.dat
ions_gas.elastic2_cross_section = backscatter.dat
ions_gas.elastic2_scattering_angle_model = backward

warpx.reduced_diags_names = count
count.type = ParticleNumber
"""


def run(program: Path, folder: Path, steps: int) -> float:
    """The seconds that a whole run takes."""
    command = [str(program), "inputs", f"max_step={steps}", f"count.intervals=10,{steps}"]
    environment = os.environ | {"OMP_NUM_THREADS": "1"}
    start = time.perf_counter()
    result = subprocess.run(
        command, cwd=folder, env=environment, capture_output=True, text=True, check=False
    )
    seconds = time.perf_counter() - start
    if result.returncode != 0:
        sys.exit(f"WarpX failed:\n{result.stdout[-2000:]}\n{result.stderr[-2000:]}")
    return seconds


def particle_steps(folder: Path, first: int, last: int) -> float:
    """The particles moved from step `first` to step `last`, from the counts at every tenth."""
    rows = np.loadtxt(folder / "diags" / "reducedfiles" / "count.txt", ndmin=2)
    return float(np.interp(np.arange(first, last), rows[:, 0], rows[:, 2]).sum())


def main() -> None:
    parser = argparse.ArgumentParser(usage=__doc__)
    parser.add_argument("program", type=Path)
    parser.add_argument("--steps", type=int, nargs=2, default=[10, 40])
    parser.add_argument("--cells", type=int, default=128)
    parser.add_argument("--per-cell", type=int, default=32)
    parser.add_argument("--tables", type=Path)
    options = parser.parse_args()
    short, long = options.steps
    if not 0 < short < long:
        parser.error("--steps needs 0 < SHORT < LONG")
    program = options.program.absolute()
    if not program.is_file():
        sys.exit(f"{program} is no file; give the path of the program warpx.2d")

    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        write_tables(folder, options.tables)
        (folder / "inputs").write_text(inputs(options.cells, options.per_cell))
        # A first start brings the program's libraries into memory.
        run(program, folder, 1)
        start_up = run(program, folder, short)
        seconds = run(program, folder, long) - start_up
        moved = particle_steps(folder, short, long)
    if seconds <= 0:
        sys.exit("the longer run was not slower; raise --steps")
    print(moved / seconds, moved, seconds, sep="\n")


if __name__ == "__main__":
    main()
