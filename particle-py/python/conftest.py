"""What the tests share."""

import os
import subprocess
from collections.abc import Callable

import pytest


@pytest.fixture
def command_line() -> Callable[..., str]:
    def run(*words: object) -> str:
        command = [os.environ["PARTICLE"], *map(str, words)]
        return subprocess.run(command, check=True, capture_output=True, text=True).stdout

    return run
