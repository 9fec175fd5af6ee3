"""Prints the seconds that one leapfrog step of rebound takes: `orbits|nbody COUNT STEPS`."""

import sys
import time

import numpy as np
import rebound


def populate(simulation: rebound.Simulation, count: int, mass: float) -> None:
    """Adds bodies on circular orbits, between radii 1 and 2, about a unit mass at the origin."""
    first = simulation.N
    blank = rebound.Particle(m=mass)
    for _ in range(count):
        simulation.add(blank)
    generator = np.random.default_rng(1)
    radius, angle = generator.uniform(1, 2, count), generator.uniform(0, 2 * np.pi, count)
    outwards = np.stack([np.cos(angle), np.sin(angle), np.zeros(count)], axis=1)
    positions, velocities = np.zeros((first + count, 3)), np.zeros((first + count, 3))
    positions[first:] = outwards * radius[:, None]
    velocities[first:] = np.cross([0, 0, 1], outwards) / np.sqrt(radius)[:, None]
    simulation.set_serialized_particle_data(xyz=positions, vxvyvz=velocities)


def main() -> None:
    """Takes the mean of the steps, after one that warms the caches."""
    case = sys.argv[1]
    count, steps = map(int, sys.argv[2:])
    simulation = rebound.Simulation()
    simulation.integrator = "leapfrog"
    simulation.dt = 0.01
    if case == "orbits":
        simulation.add(m=1.0)
        simulation.N_active = 1
        populate(simulation, count, 0.0)
    else:
        simulation.softening = 0.02
        populate(simulation, count, 1.0 / count)
    simulation.steps(1)
    start = time.perf_counter()
    simulation.steps(steps)
    print((time.perf_counter() - start) / steps)


if __name__ == "__main__":
    main()
