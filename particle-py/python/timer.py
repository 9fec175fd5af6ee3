"""Times steps for benches/python.rs. Arguments: the built module, a case, and KEY=VALUE pairs."""

import importlib.machinery
import importlib.util
import json
import sys
import time
from typing import Any


def load(path: str) -> Any:
    loader = importlib.machinery.ExtensionFileLoader("particle_py", path)
    spec = importlib.util.spec_from_loader("particle_py", loader)
    assert spec is not None
    module = importlib.util.module_from_spec(spec)
    loader.exec_module(module)
    return module


def addresses(simulation: Any) -> list[int]:
    return [
        array.ctypes.data
        for species in simulation.species
        for column in ("position", "velocity")
        for array in simulation.get(species, column).values()
    ]


def main() -> None:
    module, case, *pairs = sys.argv[1:]
    keys = {key: json.loads(value) for key, value in (pair.split("=") for pair in pairs)}
    simulation = load(module).Simulation(case, keys, threads=1)
    first = addresses(simulation)
    for question in sys.stdin:
        match question.split():
            case ["digest"]:
                answer = simulation.summary()["state_digest"]
            case ["copies"]:
                answer = sum(a != b for a, b in zip(first, addresses(simulation), strict=True))
            case [calls, each]:
                steps = int(each)
                start = time.perf_counter()
                for _ in range(int(calls)):
                    simulation.step(steps)
                answer = time.perf_counter() - start
        print(answer, flush=True)


if __name__ == "__main__":
    main()
