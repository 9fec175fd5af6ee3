"""Cross sections, swarms and particle simulations.

Bad input raises ValueError, and work that cannot be done raises RuntimeError. Long calls let other
threads run, and answer Ctrl-C.
"""

from collections.abc import Callable, Iterable, Mapping, Sequence
from os import PathLike
from typing import Any, Literal, Self, TypeAlias, TypedDict, Unpack, final

from numpy.typing import ArrayLike, NDArray

__all__ = [
    "Simulation",
    "__version__",
    "cases",
    "features",
    "read",
    "read_cross_sections",
    "swarm",
    "sweep",
    "write",
    "write_cross_sections",
]
__version__: str
features: tuple[str, ...]
"""Which of "gpu" and "hdf5" this build has."""

_Path: TypeAlias = str | PathLike[str]
_Values: TypeAlias = ArrayLike | Mapping[str, ArrayLike]
"""A number or an array; with components, a dict of those or an array of shape (n, width)."""
_Columns: TypeAlias = Mapping[str, Any]
"""Values by the name of their column."""
_Particles: TypeAlias = dict[str, Any]
"""Every column of a species by name, each as `Simulation.get` gives it."""
_Progress: TypeAlias = bool | Callable[[float], object] | None
"""A function of the fraction done, or whether to show a bar. By default a terminal or a notebook
gets one after a second."""

def read_cross_sections(file: _Path) -> list[dict[str, Any]]:
    """The processes of an LXCat, BOLSIG+, Parfis or two-column file.

    Each has `kind`, `projectile`, `target`, `product`, `database`, `threshold_ev`, `is_reversible`,
    and the arrays `energy_ev` and `cross_section_m2`. The arrays are None, with a warning, if a
    table is unusable.
    """

def write_cross_sections(file: _Path, processes: Iterable[Mapping[str, Any]]) -> None:
    """Writes processes as an LXCat file, such as for the key `gas.files`.

    Each has `kind`, `target`, `energy_ev` and `cross_section_m2`, and may have the other keys of
    `read_cross_sections`. "elastic" and "effective" need `mass_u`, the mass of the molecule;
    "excitation" and "ionization" need `threshold_ev`; "attachment" needs no more. An ion's
    "isotropic" and "backscatter" need `projectile`, `projectile_mass_u` and `mass_u`.
    """

class _SwarmOptions(TypedDict, total=False):
    """The options of `particle swarm`. None is the same as leaving one out."""

    files: _Path | Sequence[_Path]
    processes: Iterable[Mapping[str, Any]] | None
    """As for `write_cross_sections`. They count as one more file."""
    table: Mapping[str, _Path] | Sequence[str] | None
    """As in {"elastic": "a.csv", "ionization:15.8": "b.csv"}."""
    mass: float | None
    databases: str | Sequence[str]
    ion: str | None
    temperature: float | None
    density: float | None
    sharing: Literal["equal", "uniform", "opal"] | None
    scattering: str | None
    tail: Literal["hold", "zero"] | None
    rotational_temperature: float | None
    vibrational_temperature: float | None
    excitation_temperature: float | None
    population: Mapping[str, float] | None
    populations: _Path | None
    omega: float | None
    magnetic_hx: float
    angle: float
    method: Literal["auto", "monte-carlo", "boltzmann"] | None
    tolerance: float | None
    max_flights: float | None
    seed: int
    precision: Literal["f32", "f64"]
    backend: Literal["cpu", "gpu"]
    threads: int | None
    out: _Path | None
    export: str | Sequence[str] | None
    overwrite: bool
    progress: _Progress

def swarm(
    gas: str | Mapping[str, float], field_td: float, **options: Unpack[_SwarmOptions]
) -> dict[str, Any]:
    """Transport coefficients at one field, by Monte Carlo unless `method` says otherwise.

    `gas` is a name, or names with their fractions; without `files` they are built in. The result
    has the keys of `particle swarm --json`, the fields of `particle_collisions::Transport`, and
    `processes` and `citations`. `energy_distribution` is a list of bins.
    """

def sweep(
    gas: str | Mapping[str, float], fields: ArrayLike, **options: Unpack[_SwarmOptions]
) -> dict[str, NDArray[Any]]:
    """Transport coefficients at several fields in Td, or at "FROM:TO:COUNT", as a flat table.

    It has a row for each field, and for each coefficient of `particle swarm --json` the columns
    NAME and NAME_error. A process's rate is `rate_m3_s[PROCESS]`. What does not apply is NaN, and
    so, with a warning, is a field that fails.
    """

class _FileOptions(TypedDict, total=False):
    openpmd: bool
    """Makes an `.h5` file openPMD, and not SWIFT's."""
    compress: bool
    swift_types: Mapping[str, int]

class _Contents(_FileOptions, total=False):
    species: Mapping[str, Mapping[str, Any]]
    """For each, any of `mass`, `charge`, `weight` and `dimensions`. The last gives a column's
    powers of mass, length, time, current and temperature."""
    meshes: Sequence[Mapping[str, Any]]
    """For each grid, `spacing` and `fields` (arrays indexed [x, y, z], or dicts of three), and any
    of `lower`, `geometry`, `centring` ("cells" or "nodes") and `dimensions`."""
    step: int
    time: float
    bounds: ArrayLike | None
    periodic: bool
    units: ArrayLike | None
    """Those of mass, length, time, current and temperature, in SI."""
    scale_factor: float | None
    cosmology: Mapping[str, float] | None
    comoving: Literal["swift", "gear"] | None

def read(
    file: _Path, *, frame: int | None = None, max_bytes: float | None = None
) -> dict[str, Any]:
    """A file in any format, as the arguments of `write`: `particles`, `species`, `meshes`, ..."""

def write(
    file: _Path, particles: Mapping[str, _Columns] | None = None, **contents: Unpack[_Contents]
) -> None:
    """Writes the columns of each species, and any meshes, in the format of the file's extension."""

def cases() -> dict[str, str]:
    """Each built-in case's commented TOML text, by name."""

@final
class Simulation:
    """A case in memory. It can be pickled, and a notebook shows its report."""

    def __new__(
        cls,
        case: _Path | Mapping[str, Any],
        overrides: Mapping[str, Any] | None = None,
        *,
        particles: Mapping[str, _Columns] | None = None,
        out: _Path | None = None,
        backend: Literal["cpu", "gpu"] = "cpu",
        threads: int | None = None,
    ) -> Self:
        """A built-in case, a TOML file or a dict like one, with keys such as `run.seed` overridden.

        `particles` has the columns of some species, in the place of `particles.file`. `out` is the
        folder that `run` writes to.
        """

    @staticmethod
    def resume(
        case: _Path | Mapping[str, Any],
        overrides: Mapping[str, Any] | None,
        path: _Path,
        *,
        particles: Mapping[str, _Columns] | None = None,
        out: _Path | None = None,
        backend: Literal["cpu", "gpu"] = "cpu",
        threads: int | None = None,
    ) -> Simulation:
        """Goes on from a checkpoint. Give the keys and `particles` that it had, and add any
        functions again."""

    def save(self, path: _Path) -> None:
        """Writes a checkpoint, which `particle run --resume` takes too."""

    def write(self, file: _Path, **options: Unpack[_FileOptions]) -> None:
        """Writes a snapshot: the particles, the meshes to a `.vtk` file, or both as openPMD."""

    @property
    def steps(self) -> int:
        """The steps taken."""

    @property
    def time(self) -> float:
        """The simulated time."""

    @property
    def species(self) -> dict[str, list[str]]:
        """For each species, the names of its columns, starting with id, position and velocity."""

    def step(self, count: int = 1, *, progress: _Progress = None) -> None:
        """Takes steps, whatever `run.steps` and `run.end_time` say. It writes no files."""

    def run(
        self, *, resume: bool = False, overwrite: bool = False, progress: _Progress = None
    ) -> None:
        """Steps until `run.steps` or `run.end_time`, or until the case ends the run.

        With `out` it writes the files of `particle run`, and takes those two of its options. After
        Ctrl-C it can be called again, with `resume=True` if there is an `out`.
        """

    def get(self, species: str, column: str) -> Any:
        """A column, without a copy: an array, or a dict with one for each component.

        The arrays are read-only and keep the values that they had. If any is still alive at the
        next change, the simulation goes on with a copy of the particles.
        """

    def set(self, species: str, column: str, values: _Values) -> None:
        """Overwrites a column, or some of its components, and opens the case's books anew."""

    def add(self, species: str, columns: _Columns) -> NDArray[Any]:
        """Adds a particle for each `position`, opens the books anew, and returns the new ids.

        Any `mass` column must be given. A weight that is left out is 1, and any other column 0.
        """

    def remove(self, species: str, which: ArrayLike) -> None:
        """Removes the particles of a mask, or at some places, and opens the books anew."""

    def add_column(self, species: str, column: str, values: _Values) -> None:
        """Adds a column of the values' type, which stays with the particles and goes into files."""

    def remove_column(self, species: str, column: str) -> None:
        """Removes a column that was added."""

    def change(self, overrides: Mapping[str, Any]) -> None:
        """Changes the keys of drives, of forces, of the run's end or of its output, and goes on."""

    def add_force(
        self,
        species: str,
        function: Callable[[_Particles, float], _Values],
        *,
        account: str = "force",
    ) -> None:
        """`function(particles, time)` gives an acceleration, for a half kick at each end of a step.

        It is also called now, as a check.
        """

    def add_operator(
        self,
        species: str,
        function: Callable[[_Particles, float, float], Mapping[str, Any] | None],
        *,
        account: str = "operator",
    ) -> None:
        """`function(particles, time, step)` acts at the end of each step that starts at `time`.

        It returns new values by column, with "remove" for a mask and "add" for new particles.
        """

    def add_diagnostic(
        self, species: str, function: Callable[[_Particles, float], float], name: str
    ) -> None:
        """`function(particles, time)` gives a column of the history. It is NaN in earlier rows."""

    def books(self) -> dict[str, dict[str, Any]]:
        """For each account, the mass, momentum, angular momentum, energy and charge gained."""

    def cells(self) -> dict[str, Any]:
        """The cells of a case with walls: `lower`, `spacing`, and two arrays indexed [x, y, z].

        `node_flags` has bit i + 2j + 4k set where the corner i, j, k cells up is inside. `group` is
        0 outside, 1 at the boundary and 2 in the interior.
        """

    def summary(self) -> dict[str, Any]:
        """What `summary.json` would hold now."""

    def report(self) -> str:
        """What `report.html` would hold now."""

    def history(self) -> dict[str, NDArray[Any]]:
        """The columns of `history.csv`."""

    def profiles(self) -> dict[str, NDArray[Any]]:
        """The columns of `profiles.csv`."""

    def tables(self) -> dict[str, dict[str, NDArray[Any]]]:
        """The columns of each other `NAME.csv`, such as distributions and the stories of sinks."""

    def meshes(self) -> dict[str, Any]:
        """The grid of the case's meshes: `geometry`, `coordinates` and `names`.

        `geometry` is "cartesian" or "axisymmetric". `coordinates` says where the values lie, with
        an array for each of x, y and z, or of r, theta and z.
        """

    def field(self, name: str) -> Any:
        """A copy of one mesh, indexed [x, y, z] or [r, 0, z]. A vector is a dict of three."""

    def set_field(self, name: str, array: _Values) -> None:
        """Overwrites a mesh of the gas, or some of its components, and opens the books anew."""
