"""Sweeps, the options of the command, and cross sections from arrays."""

import json
import re
from collections.abc import Callable
from pathlib import Path
from typing import Any

import numpy as np
import particle_py
import pytest

FLAT = {"energy_ev": [0, 1e3], "cross_section_m2": [6e-20, 6e-20]}
RAMP = {"energy_ev": [0.2, 100.2], "cross_section_m2": [0, 1e-17]}
REID = [
    FLAT | {"kind": "elastic", "target": "R", "mass_u": 4},
    RAMP | {"kind": "excitation", "target": "R", "threshold_ev": 0.2},
]


def test_a_sweep_is_a_flat_table_of_the_command_lines_json(
    tmp_path: Path, command_line: Callable[..., str]
) -> None:
    words = "--gas argon --field 5,200 --omega 1e-14 --temperature 400 --sharing uniform --json"
    rows = json.loads(command_line("swarm", *words.split(), "--method", "boltzmann"))
    table = particle_py.sweep(
        "argon",
        np.array([5, 200]),
        omega=1e-14,
        temperature=400,
        sharing="uniform",
        method="boltzmann",
        out=tmp_path,
        export="bolsig",
    )
    assert {column.shape for column in table.values()} == {(2,)}
    assert table["method"].tolist() == ["boltzmann"] * 2
    for place, row in enumerate(rows):
        estimates = {
            key: own for key, own in row.items() if isinstance(own, dict) and "value" in own
        }
        estimates |= {f"rate_m3_s[{rate['process']}]": rate["rate_m3_s"] for rate in row["rates"]}
        assert len(estimates) > 20
        for key, estimate in estimates.items():
            assert table[key][place] == estimate["value"]
            assert table[f"{key}_error"][place] == estimate["error"]
    assert (tmp_path / "bolsig.dat").exists()


def test_every_option_of_the_command_is_a_keyword(command_line: Callable[..., str]) -> None:
    options = set(re.findall(r"^ +--([a-z-]+)", command_line("swarm", "--help"), re.MULTILINE))
    stubs = (Path(__file__).parents[1] / "particle_py.pyi").read_text()
    renamed = {"database": "databases", "magnetic": "magnetic_hx"}
    assert len(options) > 20
    for option in options - {"gas", "field", "json", "no-mpi"}:
        keyword = renamed.get(option, option.replace("-", "_"))
        assert f"\n    {keyword}: " in stubs
        left_out: dict[str, Any] = {keyword: None}
        with pytest.raises(ValueError, match="no-such-gas"):
            particle_py.sweep("no-such-gas", 1, **left_out)
    misspelt: dict[str, Any] = {"temprature": 1}
    with pytest.raises(TypeError, match="temprature"):
        particle_py.sweep("argon", 1, **misspelt)


def test_arrays_and_tables_give_reids_benchmark(tmp_path: Path) -> None:
    for name, table in (("flat", FLAT), ("ramp", RAMP)):
        np.savetxt(tmp_path / name, np.column_stack(list(table.values())))
    particle_py.write_cross_sections(tmp_path / "reid.txt", REID)
    sources: list[dict[str, Any]] = [
        {"processes": REID},
        {"files": str(tmp_path / "reid.txt")},
        {"table": {"elastic": tmp_path / "flat", "excitation:0.2": tmp_path / "ramp"}, "mass": 4},
    ]
    for source in sources:
        found = particle_py.swarm("R", 12, temperature=0, method="boltzmann", tail="zero", **source)
        # The published values have three and four digits.
        assert found["mean_energy_ev"]["value"] == pytest.approx(0.269, rel=2e-3)
        assert found["drift_flux"] == found["flux"]["drift"][2]
        assert found["drift_flux"]["value"] == pytest.approx(6.838e4, rel=2e-3)


def test_an_ion_from_arrays_has_langevins_mobility() -> None:
    energy = np.geomspace(1e-7, 1e3, 1000)
    process = {"kind": "isotropic", "projectile": "A^+", "projectile_mass_u": 20}
    process |= {"target": "B", "mass_u": 5}
    table = {"energy_ev": energy, "cross_section_m2": 1e-19 / np.sqrt(energy)}
    found = particle_py.swarm(
        "B", 100, processes=[process | table], ion="A+", tolerance=0.01, max_flights=1e9
    )
    charge, reduced_mass = 1.602176634e-19, 4 * 1.66053907e-27
    rate = 1e-19 * np.sqrt(2 * charge / reduced_mass)
    mobility = found["n_mobility_flux"]
    assert abs(mobility["value"] - charge / (reduced_mass * rate)) < 4 * mobility["error"]


@pytest.mark.parametrize(
    ("change", "words"),
    [
        ({"mass_u": None}, "needs `mass_u`"),
        ({"kind": "sticky"}, "no known kind"),
        ({"energy_ev": [1]}, "one length"),
        ({"cross_section_m2": [1e-20, -1e-20]}, "negative"),
        ({"treshold_ev": 1}, "no `treshold_ev`"),
    ],
)
def test_a_bad_process_is_refused(change: dict[str, Any], words: str) -> None:
    with pytest.raises(ValueError, match=words):
        particle_py.sweep("R", 1, processes=[REID[0] | change])


def test_a_field_that_fails_leaves_the_others() -> None:
    with pytest.warns(UserWarning) as caught:
        table = particle_py.sweep("reid-ramp", [24, 1e-3], max_flights=2e7, tolerance=0.02)
    assert any("some rows are NaN" in str(warning.message) for warning in caught)
    assert np.isnan(table["drift_flux"]).tolist() == [False, True]


def test_options_that_have_no_effect_are_taken_as_in_the_first_release() -> None:
    plain = particle_py.swarm("reid-ramp", 12, tolerance=0.05)
    with pytest.warns(UserWarning, match="`databases` has no effect"):
        other = particle_py.swarm("reid-ramp", 12, tolerance=0.05, databases=["Biagi"], angle=90)
    assert other["mean_energy_ev"] == plain["mean_energy_ev"]
