"""A table of transport coefficients in argon, with a trace of a made-up attaching gas."""

import numpy as np
import particle_py

energy = np.geomspace(1e-3, 1e3, 200)
attacher = [
    {"kind": "elastic", "mass_u": 150, "cross_section_m2": np.full(200, 2e-19)},
    {"kind": "attachment", "cross_section_m2": 1e-20 * np.exp(-energy / 5)},
]
table = particle_py.sweep(
    {"argon": 0.99, "X": 0.01},
    np.geomspace(10, 300, 6),
    processes=[process | {"target": "X", "energy_ev": energy} for process in attacher],
    method="boltzmann",
)

# pandas.DataFrame(table) takes it as it is.
columns = ["field_td", "mean_energy_ev", "drift_flux", "alpha_over_n", "eta_over_n"]
print(*(f"{name:>15}" for name in columns))
for row in zip(*(table[name] for name in columns), strict=True):
    print(*(f"{value:15.4g}" for value in row))
print(f"Ionisation overtakes attachment at {table['breakdown_field_td'][0]:.1f} Td.")

gains = table["alpha_over_n"] > table["eta_over_n"]
assert np.array_equal(gains, table["field_td"] > table["breakdown_field_td"])
