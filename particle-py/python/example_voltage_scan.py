"""A radio-frequency discharge whose voltage is raised in steps, each from the state before."""

import particle_py

PERIODS = 10
discharge = particle_py.Simulation(
    "discharge", {"particles.per_cell": 16, "average.periods": PERIODS}
)
powers = []
for voltage in (150, 200, 300):
    discharge.change({"electrodes.voltage": voltage})
    # The means are over the last window. A steady state needs hundreds of periods.
    discharge.step(2 * PERIODS * 600)
    metrics = discharge.summary()["metrics"]
    powers.append(metrics["electron_power"] + metrics["ion_power"])
    print(
        f"{voltage} V: {powers[-1]:.1f} W/m^2, ions of {metrics['ion_impact_energy_ev']:.1f} eV, "
        f"a peak of {discharge.profiles()['ion_density'].max():.2e} m^-3"
    )

assert powers == sorted(powers)
