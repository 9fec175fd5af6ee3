"""Times a Boltzmann solver on argon: `bolos|boltzpmp FILE TD TOP_EV CELLS RUNS`.

Prints the seconds for one field, the mean energy in eV and the flux drift in m/s.
"""

import sys
import time
import warnings
from collections.abc import Callable
from pathlib import Path

Solve = Callable[[], tuple[float, float]]

KELVIN = 300.0


def with_bolos(path: Path, field: float, top: float, cells: int) -> Solve:
    """Reads the file, and returns the work that one field takes."""
    from scipy import constants, integrate

    # bolos calls this by the name that SciPy has dropped.
    vars(integrate)["simps"] = integrate.simpson
    from bolos import grid, parser, solver

    with path.open() as file:
        processes = parser.parse(file)

    def solve() -> tuple[float, float]:
        equation = solver.BoltzmannSolver(grid.LinearGrid(0, top, cells))
        equation.load_collisions(processes)
        equation.target["Ar"].density = 1.0
        equation.kT = KELVIN * constants.k / constants.e
        equation.EN = field * solver.TOWNSEND
        equation.init()
        distribution = equation.converge(equation.maxwell(top / 8), rtol=1e-5, delta0=1e22)
        return equation.mean_energy(distribution), equation.mobility(distribution) * equation.EN

    return solve


def with_boltzpmp(path: Path, field: float, top: float, cells: int) -> Solve:
    """Reads the file, and returns the work that one field takes."""
    import boltzpmp

    gas = boltzpmp.Gas("Ar", 1.0, boltzpmp.parse_lxcat(path))
    mixture = boltzpmp.Mixture([gas], p_Pa=100.0, T_K=KELVIN)

    def solve() -> tuple[float, float]:
        equation = boltzpmp.PMSolver(mixture, top, top / cells, n_theta=16)
        result = equation.solve_dc(field)
        return result.mean_energy, result.drift_velocity

    return solve


def main() -> None:
    """Takes the mean of the runs, after one that warms the caches."""
    # Both warn of things that the comparison with the reference values measures.
    warnings.simplefilter("ignore")
    peer = {"bolos": with_bolos, "boltzpmp": with_boltzpmp}[sys.argv[1]]
    solve = peer(Path(sys.argv[2]), float(sys.argv[3]), float(sys.argv[4]), int(sys.argv[5]))
    runs = int(sys.argv[6])
    energy, drift = solve()
    start = time.perf_counter()
    for _ in range(runs):
        solve()
    print((time.perf_counter() - start) / runs, energy, abs(drift))


if __name__ == "__main__":
    main()
