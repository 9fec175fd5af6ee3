"""Models from arrays, changes between steps, and Python functions in a step."""

import re
from collections.abc import Callable
from typing import Any

import numpy as np
import pytest
from particle_py import Simulation

IONS = {"particles.count": 50, "grid.cells": (4, 4, 4), "output.history_every": 1}
BOX = {"case": "box", "grid": {"cells": [32, 1, 2]}, "gas": {"noise": 0}}
EMITTER = {"emitters": [{"on": "earth", "species": "electron", "current_density": 1}]}
COIL = {"field.coils": [{"z": 0.1, "radius": 0.2, "current": 1}]}
ION_MASS = 4 * 1.66053906892e-27


def test_bodies_from_arrays_close_their_orbit() -> None:
    pair = {
        "position": [[0.5, 0, 0], [-0.5, 0, 0]],
        "velocity": {"y": [0.5, -0.5]},
        "mass": 0.5,
        "id": [7, 3],
    }
    keys = {"case": "bodies", "run": {"time_step": np.pi / 1000, "scheme": "fourth-order"}}
    simulation = Simulation(keys, particles={"pair": pair})
    [name] = simulation.species
    simulation.step(1000)
    order = np.argsort(simulation.get(name, "id"))
    # Half a turn, with an error of fourth order in a step of 0.003.
    np.testing.assert_allclose(simulation.get(name, "position")["x"][order], [0.5, -0.5], atol=1e-9)


def test_particles_and_columns_come_and_go() -> None:
    simulation = Simulation("cylinder", IONS)
    simulation.add_column("ion", "label", np.arange(50, dtype=np.int32))
    simulation.add_column("ion", "origin", simulation.get("ion", "position"))
    new = {"position": {"z": [0.1, 0.2]}, "velocity": {"z": 10.0}, "label": [50, 51]}
    assert simulation.add("ion", new).tolist() == [50, 51]
    simulation.remove("ion", simulation.get("ion", "label") % 2 == 0)
    simulation.remove("ion", [])
    simulation.step(3)
    ids = simulation.get("ion", "id")
    assert sorted(ids) == list(range(1, 52, 2))
    assert np.array_equal(simulation.get("ion", "label"), ids)
    assert simulation.get("ion", "position")["z"][ids == 51] == pytest.approx(0.2 + 3e-5)
    origin = simulation.get("ion", "origin")["z"]
    simulation.remove_column("ion", "label")
    assert simulation.species["ion"] == ["id", "position", "velocity", "origin"]
    assert np.array_equal(simulation.get("ion", "origin")["z"], origin)
    assert simulation.add("ion", {"position": {"z": 0.1}}).tolist() == [52]


def test_a_sound_wave_that_is_set_travels_at_the_sound_speed() -> None:
    simulation = Simulation(BOX, {"gas.scalars": [{"name": "dye", "fraction": 0.25}]})
    x = simulation.meshes()["coordinates"]["x"][:, None, None]
    wave = 1e-6 * np.cos(2 * np.pi * x)
    simulation.set_field("gas_velocity", {"x": wave})
    simulation.set_field("gas_density", 2 * (1 + wave))
    np.testing.assert_allclose(simulation.field("dye_fraction"), 0.25, rtol=1e-15)
    simulation.set_field("dye_fraction", x > 0)
    simulation.step(10)
    moved = 2e-6 * np.cos(2 * np.pi * (x - simulation.time))
    # The scheme is of second order, and 1% is the square of the phase across half a cell.
    assert np.abs(simulation.field("gas_density") - 2 - moved).max() < 2e-8
    assert simulation.field("dye_fraction").mean() == pytest.approx(0.5, abs=1e-5)
    assert abs(simulation.summary()["residuals"]["mass"]) < 1e-15


def test_a_field_that_is_changed_accelerates_from_then_on() -> None:
    simulation = Simulation("cylinder", IONS | {"species.0.speed": 0, "species.0.fill": [1, 0.5]})
    simulation.step(2)
    held = simulation.get("ion", "velocity")["z"]
    simulation.change({"field.electric": [0, 0, 2.0]})
    simulation.step(5)
    gain = 1.602176634e-19 * 2.0 / ION_MASS * 5e-6
    np.testing.assert_allclose(simulation.get("ion", "velocity")["z"] - held, gain, rtol=1e-8)
    assert simulation.history()["step"].tolist() == list(range(8))


@pytest.mark.parametrize(
    ("case", "keys", "drive"),
    [
        ("discharge", {"particles.per_cell": 4}, {"electrodes.voltage": 100}),
        ("plasma", {"particles.per_cell": 4}, {"electrodes.driven.harmonics.0.amplitude": 100}),
        ("plasma", {"particles.per_cell": 4}, {"electrodes.driven.bias": 50}),
        ("plasma", {"particles.per_cell": 4}, {"field.magnetic": [0, 0, 0.01]}),
        ("plasma", {"particles.per_cell": 4} | EMITTER, {"emitters.0.current_density": 30}),
        ("cylinder", IONS | COIL, {"field.coils.0.current": 2}),
        ("box", {"grid.cells": 8, "driving.mach": 1}, {"driving.mach": 3}),
        (
            "box",
            {"grid.cells": [8, 1, 8], "disc.omega": 1, "dust.stopping_time": 1},
            {"disc.headwind": 0.1},
        ),
    ],
)
@pytest.mark.filterwarnings("ignore")
def test_a_drive_acts_and_its_old_value_changes_nothing(
    case: str, keys: dict[str, Any], drive: dict[str, Any]
) -> None:
    def digest(*changes: dict[str, Any]) -> str:
        simulation = Simulation(case, keys)
        simulation.step(7)
        for change in changes:
            simulation.change(change)
        simulation.step(7)
        return str(simulation.summary()["state_digest"])

    assert digest() == digest({"run.steps": 99}) != digest(drive)


@pytest.mark.parametrize("precision", ["f32", "f64"])
def test_a_force_is_of_second_order_and_booked(precision: str) -> None:
    keys = IONS | {"species.0.speed": 0, "run.precision": precision}
    simulation = Simulation("cylinder", keys)
    start = 0.2 + np.linspace(-0.1, 0.1, 50)
    simulation.set("ion", "position", {"z": start})
    omega = np.pi / 2 / 1e-4
    simulation.add_force("ion", lambda ions, _: {"z": omega**2 * (0.2 - ions["position"]["z"])})
    simulation.step(100)
    # A quarter of a period. The phase is off by (omega h)^2/24 of it, and the speed by (omega h)^2/8.
    np.testing.assert_allclose(simulation.get("ion", "position")["z"], 0.2, atol=3e-6)
    energy = 0.5 * ION_MASS * omega**2 * ((start - 0.2) ** 2).sum()
    assert simulation.books()["force"]["energy"] == pytest.approx(energy, rel=1e-4, abs=0)
    assert abs(simulation.summary()["residuals"]["energy"]) < 1e-6


def test_a_force_is_given_the_times_at_both_ends_of_a_step() -> None:
    simulation = Simulation("cylinder", IONS | {"species.0.speed": 0})
    simulation.add_force("ion", lambda _, time: {"z": 1e6 * time})
    simulation.step(10)
    np.testing.assert_allclose(simulation.get("ion", "velocity")["z"], 0.5e6 * 1e-10, rtol=1e-12)


@pytest.mark.parametrize(
    ("case", "keys"),
    [
        ("cylinder", IONS),
        ("discharge", {"particles.per_cell": 4}),
        ("plasma", {"particles.per_cell": 4}),
        ("box", {"grid.cells": 4, "dust.stopping_time": 1}),
        ("sph", {"particles.count": 200}),
        ("bodies", {}),
    ],
)
@pytest.mark.filterwarnings("ignore")
def test_every_model_books_functions_and_keeps_its_bits_under_idle_ones(
    case: str, keys: dict[str, Any]
) -> None:
    plain, idle, busy = (Simulation(case, keys) for _ in range(3))
    name = next(iter(plain.species))
    idle.add_force(name, lambda *_: {"x": 0})
    idle.add_operator(name, lambda *_: None)
    speed = np.abs(busy.get(name, "velocity")["x"]).max() + 1
    for simulation in (plain, idle, busy):
        simulation.step(1)
    busy.add_force(name, lambda *_, pull=0.1 * speed / plain.time: {"x": pull})
    busy.add_operator(name, lambda own, *_: {"velocity": {"y": 0.5 * own["velocity"]["y"]}})
    busy.add_operator(name, lambda own, *_: {"remove": [0] if len(own["id"]) > 2 else []})
    for simulation in (plain, idle, busy):
        simulation.step(3)
    assert plain.summary()["state_digest"] == idle.summary()["state_digest"]
    assert busy.books()["force"]["momentum"][0] > 0
    assert abs(busy.summary()["residuals"]["momentum"]) < 1e-12


def test_an_operator_adds_and_removes_and_may_keep_its_arrays() -> None:
    simulation = Simulation("cylinder", IONS)
    simulation.add_column("ion", "age", 0.0)
    kept = []

    def decay(ions: dict[str, Any], time: float, step: float) -> dict[str, Any]:
        kept.append((ions["age"], ions["age"].copy()))
        newborn = {"position": {"z": [0.1, 0.2]}}
        return {"age": ions["age"] + step, "remove": ions["age"] > 2.5 * step, "add": newborn}

    simulation.add_operator("ion", decay, account="decay")
    simulation.step(2)
    simulation.add_diagnostic("ion", lambda ions, time: len(ions["id"]), "living")
    simulation.step(4)
    living = simulation.history()["living"]
    assert np.array_equal(living, [np.nan, np.nan, 54, 56, 8, 8, 8], equal_nan=True)
    assert simulation.books()["decay"]["mass"] == pytest.approx(-42 * ION_MASS, rel=1e-8, abs=0)
    assert abs(simulation.summary()["residuals"]["mass"]) < 1e-15
    assert all(np.array_equal(lent, copy) for lent, copy in kept)


@pytest.mark.filterwarnings("ignore")
def test_a_model_checks_the_particles_that_an_operator_has_moved() -> None:
    simulation = Simulation("plasma", {"particles.per_cell": 1})
    simulation.add_operator("electron", lambda *_: {"position": {"x": 0.07}})
    with pytest.raises(RuntimeError, match="step 1: `electron`.* outside"):
        simulation.step()


def test_an_exception_in_a_function_is_raised_as_it_is() -> None:
    simulation = Simulation("cylinder", IONS)
    simulation.add_operator("ion", lambda ions, *_: ions["colour"])
    with pytest.raises(KeyError, match="colour"):
        simulation.step()
    with pytest.raises(RuntimeError, match="earlier error"):
        simulation.step()


@pytest.mark.filterwarnings("ignore")
def test_mistakes_lose_nothing() -> None:
    ions = Simulation("cylinder", IONS)
    box = Simulation(BOX, {"dust.stopping_time": 1, "driving.mach": 1})
    bodies = Simulation("bodies")
    [name] = bodies.species
    before = [own.summary()["state_digest"] for own in (ions, box, bodies)]
    mistakes: list[tuple[Callable[[], Any], str]] = [
        (lambda: Simulation({"grid": {"cells": 4}}), '"case"'),
        (lambda: Simulation("bodies", particles={"a": {"mass": [1]}}), "`position`"),
        (lambda: Simulation("bodies", backend="tpu"), "tpu"),
        (lambda: ions.add("ion", {"position": [[5, 0, 0]]}), "outside"),
        (lambda: ions.add("ion", {"position": [[0, 0, 0.1]], "id": [3]}), "twice"),
        (lambda: ions.add("ion", {"position": [[0, 0, 0.1]], "colour": 1}), "colour"),
        (lambda: bodies.add(name, {"position": [[9, 0, 0]]}), "`mass`"),
        (lambda: ions.remove("ion", [True, False]), "mask of the 50"),
        (lambda: ions.remove("ion", 50), "mask of the 50"),
        (lambda: ions.add_column("ion", "velocity", 0), "already"),
        (lambda: ions.add_column("ion", "name", "a"), "not real numbers"),
        (lambda: bodies.remove_column(name, "mass"), "needs the column"),
        (lambda: ions.change({"geometry.radius": 0.02}), "geometry.radius cannot change"),
        (lambda: ions.change({"field.electrik": 1}), "field.electric"),
        (lambda: box.change({"gas.density": 2}), "gas.density cannot change"),
        (lambda: box.change({"driving.mach": 0}), "switched on or off"),
        (lambda: box.set_field("gas_density", 0), "above zero"),
        (lambda: box.set_field("gas_density", np.ones(2)), "shape [32, 1, 2]"),
        (lambda: box.set_field("gas_velocity", {"x": np.nan}), "not finite"),
        (lambda: box.set_field("dust_density", 1), "follows from the grains"),
        (lambda: ions.add_force("ion", lambda *_: np.zeros(50)), "shape (n, 3)"),
        (lambda: ions.add_force("ion", lambda *_: {"x": np.nan}), "finite"),
        (lambda: ions.add_diagnostic("ion", lambda *_: 0, "time"), "already"),
        (lambda: ions.add_diagnostic("ion", lambda *_: np.nan, "mine"), "`mine` is NaN"),
        (lambda: ions.add_operator("electron", lambda *_: None), "only ion"),
        (lambda: ions.run(resume=True), "`out`"),
    ]
    for mistake, words in mistakes:
        with pytest.raises(ValueError, match=re.escape(words)):
            mistake()
    assert [own.summary()["state_digest"] for own in (ions, box, bodies)] == before
    for simulation in (ions, box, bodies):
        simulation.step()
