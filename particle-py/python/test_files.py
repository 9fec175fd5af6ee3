"""Folders, checkpoints, pickles and file formats."""

import csv
import html
import json
import pickle
import runpy
from collections.abc import Callable
from pathlib import Path
from typing import Any

import numpy as np
import particle_py
import pytest
from particle_py import Simulation

DUSTY = {"grid.cells": [8, 1, 8], "dust.stopping_time": 0.5, "run.steps": 12, "run.end_time": 1e9}
GRAINS = {"dust": {"position": np.random.default_rng(0).uniform(-0.5, 0.5, (40, 3)), "mass": 1e-3}}
pytestmark = pytest.mark.filterwarnings("ignore")


def needs(feature: str) -> None:
    if feature not in particle_py.features:
        pytest.skip(f"the module was built without {feature}")


def digest(simulation: Simulation) -> str:
    return str(simulation.summary()["state_digest"])


def wind(particles: dict[str, Any], time: float) -> dict[str, Any]:
    return {"x": np.sin(time + particles["position"]["z"])}


def spread(particles: dict[str, Any], time: float) -> float:
    return float(particles["position"]["x"].std())


def composed(**options: Any) -> Simulation:
    simulation = Simulation("box", DUSTY, particles=GRAINS, **options)
    simulation.add_force("dust", wind)
    simulation.add_diagnostic("dust", spread, "spread")
    simulation.add_column("dust", "label", np.arange(40))
    return simulation


def test_a_folder_has_the_command_lines_files(
    tmp_path: Path, command_line: Callable[..., str]
) -> None:
    keys = DUSTY | {"output.snapshot_every": 4}
    words = [word for key, value in keys.items() for word in ("--set", f"{key}={value}")]
    command_line("run", "box", "--out", tmp_path / "theirs", *words)
    simulation = Simulation("box", keys, out=tmp_path / "ours")
    simulation.run()
    names = sorted(path.name for path in (tmp_path / "theirs").iterdir())
    assert sorted(path.name for path in (tmp_path / "ours").iterdir()) == names
    timed = {"summary.json", "report.html", "checkpoint.npz"}
    for name in set(names) - timed:
        assert (tmp_path / "ours" / name).read_bytes() == (tmp_path / "theirs" / name).read_bytes()
    with pytest.raises(ValueError, match="overwrite=True"):
        Simulation("box", keys, out=tmp_path / "ours").run()

    command_line("run", "box", "--out", tmp_path / "ours", *words, "--resume", "--set=run.steps=20")
    simulation.step(8)
    longer = json.loads((tmp_path / "ours/summary.json").read_text())
    assert longer["state_digest"] == digest(simulation)


def test_a_composed_run_resumes_in_its_folder(tmp_path: Path) -> None:
    unbroken = composed()
    unbroken.step(20)
    composed(out=tmp_path).run()
    again = composed(out=tmp_path)
    again.change({"run.steps": 20})
    again.run(resume=True)
    assert digest(again) == digest(unbroken)
    with (tmp_path / "history.csv").open() as file:
        written = [float(row["spread"]) for row in csv.DictReader(file)]
    assert written == unbroken.history()["spread"].tolist()


def test_saved_and_pickled_runs_go_on_with_the_same_bits(tmp_path: Path) -> None:
    plain = Simulation("box", DUSTY)
    plain.step(3)
    plain.save(tmp_path / "state.npz")
    resumed = Simulation.resume("box", DUSTY, tmp_path / "state.npz")
    with pytest.raises(ValueError, match="dust.stopping_time was"):
        Simulation.resume("box", DUSTY | {"dust.stopping_time": 1}, tmp_path / "state.npz")
    own = composed(threads=2)
    own.step(3)
    for first, second in ((plain, resumed), (own, pickle.loads(pickle.dumps(own)))):
        first.run()
        second.run()
        assert digest(first) == digest(second)
        np.testing.assert_equal(first.history(), second.history())


def test_a_resumed_run_says_what_it_lacks(tmp_path: Path) -> None:
    first = composed()
    first.step()
    first.save(tmp_path / "state.npz")
    with pytest.raises(ValueError, match="given `particles`"):
        Simulation.resume("box", DUSTY, tmp_path / "state.npz")
    resumed = Simulation.resume("box", DUSTY, tmp_path / "state.npz", particles=GRAINS)
    with pytest.warns(UserWarning, match="had 1 forces or operators"):
        resumed.step()
    assert np.isnan(resumed.history()["spread"]).tolist() == [False, True]


def test_results_are_the_columns_of_their_files(tmp_path: Path) -> None:
    discharge = {"particles.per_cell": 4, "run.steps": 600, "average.periods": 1}
    for case, keys in (("discharge", discharge), ("bondi", {"grid.cells": 16, "run.steps": 5})):
        simulation = Simulation(case, keys, out=tmp_path / case)
        simulation.run()
        tables = simulation.tables() | {"profiles": simulation.profiles()}
        assert any(word in name for name in tables for word in ("energ", "sink_mass"))
        for name, table in tables.items():
            for column, values in table.items():
                with (tmp_path / case / f"{name}.csv").open() as file:
                    written = [float(row[column] or "nan") for row in csv.DictReader(file)]
                np.testing.assert_equal(values, written)


@pytest.mark.parametrize("name", ["a.npz", "a.vtp", "a.cgns", "a.hdf5", "openpmd.h5", "a.lis"])
@pytest.mark.parametrize("dtype", [np.float32, np.float64])
def test_particles_come_back_from_every_format(tmp_path: Path, name: str, dtype: Any) -> None:
    if name.endswith(("cgns", "5")):
        needs("hdf5")
    values = np.random.default_rng(1).uniform(0, 1, (7, 9)).astype(np.float32).astype(dtype)
    columns = {"position": values[:3].T, "velocity": values[3:6].T, "id": np.arange(9) * 2}
    if name != "a.lis":
        columns["mass"] = values[6]
    particle_py.write(
        tmp_path / name,
        {"gas": columns},
        time=0.5,
        bounds=[[0] * 3, [1] * 3],
        openpmd="pmd" in name,
    )
    particle_py.write(tmp_path / "again.npz", **particle_py.read(tmp_path / name))
    read = particle_py.read(tmp_path / "again.npz")
    [found] = read["particles"].values()
    order = np.argsort(found["id"])
    assert read["time"] == 0.5
    assert np.array_equal(found["id"][order], columns["id"])
    assert np.array_equal(found["velocity"]["y"][order], values[4])
    assert name == "a.lis" or np.array_equal(found["mass"][order], values[6])


def test_numpy_reads_what_is_written_and_a_csv_file_is_read(tmp_path: Path) -> None:
    (tmp_path / "a.csv").write_text("x,y,z,vx,vy,vz,age\n1,2,3,4,5,6,7.5\n")
    particle_py.write(tmp_path / "a.npz", **particle_py.read(tmp_path / "a.csv"))
    with np.load(tmp_path / "a.npz") as archive:
        assert [archive[name].tolist() for name in archive if name.endswith("age")] == [[7.5]]
    misspelt: dict[str, Any] = {"tmie": 1}
    with pytest.raises(ValueError, match="has no `tmie`"):
        particle_py.write(tmp_path / "b.npz", {}, **misspelt)


@pytest.mark.parametrize("name", ["gas.vtk", "gas.h5"])
def test_meshes_are_written_for_a_box_and_read_from_one(tmp_path: Path, name: str) -> None:
    is_openpmd = name == "gas.h5"
    if is_openpmd:
        needs("hdf5")
    density = 1 + np.random.default_rng(2).uniform(size=(4, 3, 2))
    grid = {"spacing": [0.5] * 3, "fields": {"density": density}}
    particle_py.write(tmp_path / name, meshes=[grid], openpmd=is_openpmd)
    simulation = Simulation("box", {"gas.file": tmp_path / name})
    assert np.array_equal(simulation.field("gas_density"), density)
    simulation.step()
    simulation.write(tmp_path / name, openpmd=is_openpmd)
    [read] = particle_py.read(tmp_path / name)["meshes"]
    np.testing.assert_equal(read["fields"]["gas_velocity"], simulation.field("gas_velocity"))
    assert read["lower"] == [-1, -0.75, -0.5]


def test_a_gpu_takes_the_steps_of_the_cpu_with_functions_between() -> None:
    needs("gpu")
    ends = []
    for backend in ("cpu", "gpu"):
        simulation = Simulation("orbits", {"particles.count": 20}, backend=backend)
        [name] = simulation.species
        simulation.step(5)
        simulation.add_force(name, wind)
        simulation.step(5)
        assert simulation.summary()["backend"].startswith(backend)
        ends.append(simulation.get(name, "position")["x"])
    # A device may round a division otherwise.
    np.testing.assert_allclose(ends[0], ends[1], atol=1e-12)


def test_progress_and_the_report_are_shown(capsys: pytest.CaptureFixture[str]) -> None:
    simulation = Simulation("box", DUSTY)
    simulation.step(2)
    assert capsys.readouterr().err == ""
    simulation.step(2, progress=True)
    assert capsys.readouterr().err.endswith("] 100%\n")
    fractions: list[float] = []
    simulation.run(progress=fractions.append)
    assert fractions[-1] == 1

    def impatient(fraction: float) -> None:
        if fraction > 0:
            raise TimeoutError

    with pytest.raises(TimeoutError):
        simulation.step(10**12, progress=impatient)
    shown: Any = simulation
    assert simulation.report() in html.unescape(shown._repr_html_())


@pytest.mark.parametrize("name", ["transport_table", "voltage_scan", "own_disc"])
def test_the_examples_run(name: str) -> None:
    runpy.run_path(str(Path(__file__).with_name(f"example_{name}.py")))
