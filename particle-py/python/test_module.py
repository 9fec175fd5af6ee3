"""The module against the command line, NumPy and the interpreter's own rules."""

import csv
import gc
import json
import os
import re
import runpy
import signal
import subprocess
import sys
import threading
from collections.abc import Callable
from pathlib import Path
from typing import Any

import numpy as np
import particle_py
import pytest

SMALL = {"particles.count": 2000, "run.steps": 30, "grid.cells": (8, 8, 10)}
GAS = """ELASTIC
X
 1e-3
-----
0 4e-20
1e4 4e-20
-----
IONIZATION
X -> X+
 5
-----
5 0
50 9e-20
1e4 9e-20
-----
"""


@pytest.fixture
def gas_file(tmp_path: Path) -> Path:
    (tmp_path / "gas.txt").write_text(GAS)
    return tmp_path / "gas.txt"


def test_tables_read_as_written(gas_file: Path) -> None:
    elastic, ionization = particle_py.read_cross_sections(gas_file)
    assert (elastic["kind"], elastic["target"]) == ("elastic", "X")
    assert (ionization["product"], ionization["threshold_ev"]) == ("X+", 5)
    assert ionization["energy_ev"].tolist() == [5, 50, 1e4]
    assert ionization["cross_section_m2"].tolist() == [0, 9e-20, 9e-20]


@pytest.mark.parametrize("precision", ["f32", "f64"])
def test_a_swarm_has_the_command_lines_bits(
    gas_file: Path, precision: str, command_line: Callable[..., str]
) -> None:
    options = f"--field 150 --magnetic 40 --tolerance 0.02 --seed 3 --precision {precision} --json"
    for files, gas in (([gas_file], "X"), ([], "lucas-saelee-1")):
        [expected] = json.loads(command_line("swarm", *files, "--gas", gas, *options.split()))
        found = particle_py.swarm(
            {gas: 1}, 150, files=files, magnetic_hx=40, tolerance=0.02, seed=3, precision=precision
        )
        assert found["mean_energy_ev"] == expected["mean_energy_ev"]
        assert found["bulk"]["drift"][2] == expected["drift_bulk"]
        assert found["ionization_rate"] == expected["k_ionization"]
        assert found["real_collisions"] == expected["real_collisions"]


@pytest.mark.parametrize("precision", ["f32", "f64"])
def test_a_run_has_the_command_lines_bits(
    tmp_path: Path, precision: str, command_line: Callable[..., str]
) -> None:
    keys = SMALL | {"gas.density": 1e21, "run.precision": precision, "species.0.speed": 1e4}
    keys |= {"species.0.mass": 5.4858e-4, "species.0.charge": -1, "run.time_step": 1e-7}
    keys |= {"field.electric": np.array([0.0, 0.1, 1 / 3])}
    simulation = particle_py.Simulation("cylinder", keys, threads=3)
    simulation.step(7)
    held = simulation.get("ion", "velocity")
    simulation.run()

    keys |= {"field.electric": [0.0, 0.1, 1 / 3]}
    words = [
        word for key, value in keys.items() for word in ("--set", f"{key}={json.dumps(value)}")
    ]
    command_line("run", "cylinder", "--out", tmp_path / "out", *words)
    expected = json.loads((tmp_path / "out/summary.json").read_text())
    assert simulation.summary() | {"seconds": 0} == expected | {"seconds": 0}
    with (tmp_path / "out/history.csv").open() as file:
        table = list(csv.DictReader(file))
    for name, values in simulation.history().items():
        assert values.tolist() == [float(row[name]) for row in table]
    assert held["x"].dtype == {"f32": np.float32, "f64": np.float64}[precision]


def test_arrays_share_memory_and_outlive_growth_and_their_simulation() -> None:
    simulation = particle_py.Simulation("cylinder", SMALL | {"species.0.source": 1e9})
    x = simulation.get("ion", "position")["x"]
    assert np.shares_memory(x, simulation.get("ion", "position")["x"])
    with pytest.raises(ValueError, match="read-only"):
        x[0] = 0
    part, expected = x[::2], x[::2].copy()
    del x
    simulation.step(50)
    ids = simulation.get("ion", "id")
    assert len(ids) > 50_000
    expected_ids = ids.copy()
    del simulation
    gc.collect()
    clutter = [np.full(len(ids), 7.0) for _ in range(20)] + [np.full(2000, 7.0) for _ in range(99)]
    assert not any(np.shares_memory(part, other) for other in clutter)
    assert np.array_equal(part, expected)
    assert np.array_equal(ids, expected_ids)


def test_a_step_copies_nothing_once_the_arrays_are_gone() -> None:
    simulation = particle_py.Simulation("cylinder", SMALL)
    address = simulation.get("ion", "id").ctypes.data
    simulation.step()
    assert simulation.get("ion", "id").ctypes.data == address


def test_set_values_are_what_the_next_step_uses() -> None:
    simulation = particle_py.Simulation("cylinder", SMALL)
    assert simulation.species == {"ion": ["id", "position", "velocity"]}
    speeds = np.linspace(-100, 100, 2000)
    simulation.set("ion", "position", {"z": 0.2})
    simulation.set("ion", "velocity", {"x": 0, "y": 0, "z": speeds})
    simulation.step()
    assert (simulation.steps, simulation.time) == (1, 1e-6)
    assert np.array_equal(simulation.get("ion", "position")["z"], 0.2 + speeds * 1e-6)


def test_node_flags_are_the_corners_inside_the_cylinder() -> None:
    cells = particle_py.Simulation("cylinder", SMALL | {"grid.cells": [9, 7, 6]}).cells()
    lower, spacing = np.array(cells["lower"]), np.array(cells["spacing"])
    x, y, _ = np.indices((9, 7, 6))
    for bit in range(8):
        corner_x = lower[0] + (x + bit % 2) * spacing[0]
        corner_y = lower[1] + (y + bit // 2 % 2) * spacing[1]
        inside = np.hypot(corner_x, corner_y) <= 0.01
        assert np.array_equal(cells["node_flags"] >> bit & 1, inside)
    assert np.array_equal(cells["group"] == 0, cells["node_flags"] == 0)
    assert (cells["group"][4, 3, 3], cells["group"][4, 3, 0]) == (2, 1)


def test_errors_are_exceptions_and_lose_nothing(gas_file: Path) -> None:
    simulation = particle_py.Simulation("cylinder", SMALL)
    digest = simulation.summary()["digest"]
    mistakes: list[tuple[Callable[[], Any], str]] = [
        (lambda: particle_py.Simulation("cylinder", {"run.stepz": 1}), "run.steps"),
        (lambda: particle_py.Simulation("cylindre"), "cylinder"),
        (lambda: particle_py.Simulation("orbits", {"particles.count": 1}).cells(), "no cells"),
        (lambda: particle_py.swarm("N2", 10, files=[gas_file]), "X"),
        (lambda: particle_py.swarm("reid-ramp", -1), "electric field"),
        (lambda: particle_py.read_cross_sections(gas_file.with_name("none.txt")), "none.txt"),
        (lambda: simulation.get("electron", "id"), "only ion"),
        (lambda: simulation.get("ion", "mass"), "mass"),
        (lambda: simulation.set("ion", "id", 0), "ids"),
        (lambda: simulation.set("ion", "velocity", np.zeros(2000)), "x, y, z"),
        (lambda: simulation.set("ion", "velocity", {"x": 0, "y": np.nan}), "finite"),
        (lambda: simulation.set("ion", "velocity", {"x": [1, 2]}), "broadcast"),
        (lambda: simulation.set("ion", "position", {"x": 5.0}), "outside"),
    ]
    for mistake, words in mistakes:
        with pytest.raises(ValueError, match=re.escape(words)):
            mistake()
    assert simulation.summary()["digest"] == digest
    simulation.step()
    with pytest.raises(RuntimeError, match="not settled"):
        particle_py.swarm("maxwell", 1, max_flights=1000)


def test_long_calls_let_threads_run_and_answer_ctrl_c() -> None:
    simulation = particle_py.Simulation("cylinder", SMALL)
    calls: list[Callable[[], Any]] = [
        lambda: simulation.step(10**12),
        lambda: particle_py.swarm("maxwell", 0.01, tolerance=1e-5, max_flights=10**18),
    ]
    previous = signal.signal(signal.SIGINT, signal.default_int_handler)
    for call in calls:
        # The timer is Python code, so it can fire only if the call has released the lock.
        threading.Timer(0.3, signal.raise_signal, [signal.SIGINT]).start()
        with pytest.raises(KeyboardInterrupt):
            call()
    signal.signal(signal.SIGINT, previous)
    steps = simulation.steps
    simulation.step()
    assert simulation.steps == steps + 1


def test_the_manuals_example_runs(tmp_path: Path, monkeypatch: pytest.MonkeyPatch) -> None:
    page = (Path(__file__).parents[2] / "docs/python.md").read_text()
    blocks = re.findall(r"```python\n(.*?)```", page, re.DOTALL)
    assert blocks
    monkeypatch.chdir(tmp_path)
    (tmp_path / "example.py").write_text("".join(blocks))
    runpy.run_path(str(tmp_path / "example.py"))


@pytest.mark.parametrize("threads", [1, 2])
def test_a_forked_child_takes_the_same_steps(threads: int) -> None:
    simulation = particle_py.Simulation("cylinder", SMALL, threads=threads)
    simulation.step()

    def go_on() -> str:
        simulation.set("ion", "velocity", {"z": 100.0})
        simulation.step(3)
        simulation.step()
        simulation.history()
        return str(simulation.summary()["digest"])

    reader, writer = os.pipe()
    if (child := os.fork()) == 0:
        try:
            signal.alarm(60)
            os.write(writer, go_on().encode())
        finally:
            os._exit(0)
    os.close(writer)
    assert os.read(reader, 100).decode() == go_on()
    os.waitpid(child, 0)


def test_what_arises_in_the_run_or_has_no_effect_is_warned_of() -> None:
    with pytest.warns(UserWarning, match="output.snapshot_every has no effect"):
        simulation = particle_py.Simulation(
            "orbits", {"particles.count": 5, "run.end_time": 1e9, "output.snapshot_every": 5}
        )
    with pytest.warns(UserWarning, match="short of your run.end_time"):
        simulation.run()
    cloud = particle_py.Simulation("cloud", {"particles.count": 100})
    with pytest.warns(UserWarning, match="has changed the `density`"):
        cloud.set("gas", "density", 7.0)
    with pytest.raises(ValueError, match="0 or more"):
        cloud.step(-1)


def test_a_vector_is_set_from_a_table() -> None:
    simulation = particle_py.Simulation("cylinder", SMALL)
    table = np.arange(6000.0).reshape(2000, 3)
    simulation.set("ion", "velocity", table)
    assert np.array_equal(simulation.get("ion", "velocity")["y"], table[:, 1])
    with pytest.raises(ValueError, match=r"shape \(n, 3\)"):
        simulation.set("ion", "velocity", table.T)


def test_a_mesh_is_indexed_by_its_axes() -> None:
    coil = {"z": 0.1, "radius": 0.2, "current": 1.0}
    keys = {"particles.count": 1, "grid.cells": [4, 6, 40], "field.coils": [coil]}
    simulation = particle_py.Simulation("cylinder", keys)
    meshes = simulation.meshes()
    assert (meshes["geometry"], meshes["names"]) == ("cartesian", ["magnetic_field"])
    axial = simulation.field("magnetic_field")["z"]
    assert axial.shape == (5, 7, 41)
    on_axis = 2e-7 * np.pi * 0.2**2 / (0.2**2 + (meshes["coordinates"]["z"] - 0.1) ** 2) ** 1.5
    # The permeability is within 2e-10 of 4e-7 pi.
    np.testing.assert_allclose(axial[2, 3], on_axis, rtol=1e-9)
    assert simulation.tables() == {}
    with pytest.raises(ValueError, match="only magnetic_field"):
        simulation.field("density")
    with pytest.raises(ValueError, match="no values on a grid"):
        particle_py.Simulation("cylinder", SMALL).field("density")


def test_an_unknown_instruction_set_fails_the_import() -> None:
    environment = os.environ | {"PARTICLE_INSTRUCTION_SET": "sse9"}
    command = [sys.executable, "-c", "import particle_py"]
    run = subprocess.run(command, env=environment, capture_output=True, text=True, check=False)
    assert "ValueError: PARTICLE_INSTRUCTION_SET is `sse9`" in run.stderr
