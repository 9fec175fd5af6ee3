"""The manual's links lead somewhere, its Rust is compiled, and its cases and scripts run."""

import os
import re
import shlex
import subprocess
import sys
from pathlib import Path

ROOT = Path(__file__).parents[2]
PAGES = [ROOT / "README.md", ROOT / "ARCHITECTURE.md", *sorted(ROOT.glob("docs/*.md"))]
BLOCK = re.compile(r"^```(\w*)[^\n]*\n(.*?)^```$", re.DOTALL | re.MULTILINE)

# The keys that cut each model's worked problem down to a second or two.
SHORTENED = {
    "plasma.md": ["run.steps=1600", "average.periods=1"],
    "box.md": ["grid.cells=16,32,1", "particles.per_cell=1"],
    "sph.md": ["run.steps=1"],
    "bodies.md": ["run.steps=10"],
}


def blocks(page: Path, language: str) -> list[str]:
    return [code for kind, code in BLOCK.findall(page.read_text()) if kind == language]


def prose(page: Path) -> str:
    return BLOCK.sub("", page.read_text())


def anchors(page: Path) -> set[str]:
    titles = re.findall(r"^#+ (.*)", prose(page), re.MULTILINE)
    return {re.sub(r"[^\w\- ]", "", title.lower()).replace(" ", "-") for title in titles}


def broken_links(page: Path) -> list[str]:
    faults = []
    for link in re.findall(r"\]\((?!https?:)([^)]+)\)", prose(page)):
        path, _, anchor = link.partition("#")
        target = page.parent / path if path else page
        if not target.exists() or (anchor and anchor not in anchors(target)):
            faults.append(f"{page.name}: the link {link} leads nowhere")
    return faults


def without_layout(code: str) -> str:
    """The lines that are not blank, without their indentation."""
    lines = [line.strip() for line in code.splitlines() if line.strip()]
    return "\n" + "\n".join(lines) + "\n"


def is_excerpt(snippet: str, source: str) -> bool:
    """Whether the source has the snippet's lines in a row. A line `// ...` stands for any others."""
    parts = without_layout(snippet).split("\n// ...\n")
    pattern = r"\n(?:.*\n)*?".join(re.escape(part) for part in parts)
    return re.search(pattern, source) is not None


def loose_snippets(page: Path) -> list[str]:
    """The Rust blocks that are in no file which the suite compiles. The README is a doc test."""
    files = [*ROOT.glob("*/examples/*.rs"), ROOT / "particle-sim/tests/run/manual.rs"]
    sources = [without_layout(file.read_text()) for file in files]
    return [
        f"{page.name}: neither an example nor tests/run/manual.rs has this snippet:\n{snippet}"
        for snippet in blocks(page, "rust")
        if page.name != "README.md" and not any(is_excerpt(snippet, one) for one in sources)
    ]


def run(folder: Path, words: list[str], keys: list[str]) -> None:
    """Runs a command of the manual, and gives `particle` the further keys."""
    programs = {"particle": os.environ["PARTICLE"], "python": sys.executable}
    command = [programs[words[0]], *words[1:]]
    if words[0] == "particle":
        command += [word for key in keys for word in ("--set", key)]
    done = subprocess.run(command, cwd=folder, capture_output=True, text=True, check=False)
    assert done.returncode == 0, f"{shlex.join(words)}\n{done.stderr}"


def follow(page: Path, folder: Path, keys: list[str]) -> None:
    """Saves each file that a worked problem names in its first line, and types its commands."""
    for code in blocks(page, "toml") + blocks(page, "python"):
        if name := re.match(r"# (\w+\.(?:toml|py))\n", code):
            (folder / name[1]).write_text(code)
    problem, _ = page.read_text().split("\n## What to change next\n")
    for kind, code in BLOCK.findall(problem):
        for line in code.splitlines() if kind == "sh" else []:
            run(folder, shlex.split(line), keys)
    assert list(folder.rglob(f"{page.stem}.png")), f"{page.name} drew no picture"


def step_other_cases(page: Path, folder: Path) -> None:
    """Takes a step of each whole case file that is not part of a worked problem."""
    for code in blocks(page, "toml"):
        if code.startswith("case = "):
            (folder / "other.toml").write_text(code)
            run(folder, ["particle", "run", "other.toml", "--overwrite"], ["run.steps=1"])


def main() -> None:
    assert is_excerpt("a;\n// ...\n  c;", without_layout("a;\nb;\nc;"))
    assert not is_excerpt("a;\nc;", without_layout("a;\nb;\nc;"))
    faults = [fault for page in PAGES for fault in broken_links(page) + loose_snippets(page)]
    assert not faults, "\n".join(faults)

    for page in PAGES:
        folder = Path(os.environ["PARTICLE_SCRATCH"]) / page.stem
        folder.mkdir()
        if page.name in SHORTENED:
            follow(page, folder, SHORTENED[page.name])
        step_other_cases(page, folder)


if __name__ == "__main__":
    main()
