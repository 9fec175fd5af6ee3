"""Dust in a disc of one's own: a ring of high pressure traps the grains that drift inwards."""

import warnings
from typing import Any

import numpy as np
import particle_py

COUNT, STOKES, RING, WIDTH = 500, 0.3, 1.0, 0.2
random = np.random.default_rng(1)
start, angle = random.uniform(0.8, 1.3, COUNT), random.uniform(0, 2 * np.pi, COUNT)
grains = {
    "position": {"x": start * np.cos(angle), "y": start * np.sin(angle)},
    "velocity": {"x": -np.sin(angle) / start**0.5, "y": np.cos(angle) / start**0.5},
}
disc = particle_py.Simulation(
    {"case": "bodies", "centre": {"mass": 1}, "run": {"end_time": 150, "time_step": 0.05}},
    particles={"grains": grains},
)
[species] = disc.species


def radius(particles: dict[str, Any]) -> Any:
    return np.hypot(particles["position"]["x"], particles["position"]["y"])


def drag(particles: dict[str, Any], time: float, step: float) -> dict[str, Any]:
    """The gas is faster than Kepler's speed inside the ring, and slower outside it."""
    at, velocity, r = particles["position"], particles["velocity"], radius(particles)
    kepler = r**-1.5
    omega = kepler * (1 - 0.01 * np.tanh((r - RING) / WIDTH))
    gas = {"x": -omega * at["y"], "y": omega * at["x"]}
    kept = np.exp(-step * kepler / STOKES)
    return {"velocity": {axis: gas[axis] + kept * (velocity[axis] - gas[axis]) for axis in gas}}


disc.add_operator(species, drag, account="drag")
disc.add_diagnostic(species, lambda particles, time: radius(particles).std(), "ring_width")
# The model's check of the orbits' energy does not know that the drag is meant to change it.
warnings.filterwarnings("ignore", "the energy of particle")
disc.run()

width = disc.history()["ring_width"]
print(f"The dust narrows from a width of {width[0]:.3f} to {width[-1]:.4f}.")
assert width[-1] < 0.1 * width[0]
