"""Follows the recipes of docs/embedded.md from an empty folder, as a reader would."""

import os
import re
import tempfile
from pathlib import Path

from c_interface import MANUAL_CASE, flash
from firmware import TEMPLATE, write
from shell import BUILD, ROOT, detail, require, run

import host

# Each section, and whether it starts beside the checkout rather than where the last one ended.
SECTIONS = {
    "In Rust": True,
    "In C": True,
    "With a Makefile": False,
    "Take a sensor from an interrupt": False,
    "A sampler in a `static`": False,
    "Solve a QUBO that arrives at run time": True,
    "Read means: a full adder of p-bits": True,
    "Remove noise from a bitmap": True,
    "Play back a sequence: directed networks": True,
}
# A fenced block, with the name of its file if the line before gives one.
BLOCK = re.compile(r"(?:^`(\S+)`:\n\n)?^```(\w+)\n(.*?)^```", re.MULTILINE | re.DOTALL)


def follow(text: str, folder: Path, path: str) -> Path:
    """Writes the files, runs the commands and checks their output. Returns the last folder."""
    printed, has_checked = "", False
    for name, language, content in BLOCK.findall(text):
        if name:
            write(folder / name, content)
            if name == "Cargo.toml":
                write(folder / "Cargo.lock", (TEMPLATE / "Cargo.lock").read_text())
        elif language == "sh":
            # The tools are installed already, and the checkout is not to be built in.
            commands = re.sub(r"^(sudo|rustup) .*", "", content, flags=re.MULTILINE)
            script = f"{commands}\necho; pwd"
            printed = run("bash", "-ec", script, cwd=folder, PATH=path, CARGO_TARGET_DIR=BUILD)
            folder = Path(printed.splitlines()[-1])
        elif language == "text":
            missing = set(content.splitlines()) - set(printed.splitlines())
            require(not missing, f"the manual shows {missing}, but the output is:\n{printed}")
            has_checked = True
    require(has_checked, "a recipe shows no output")
    return folder


def check() -> str:
    page = (ROOT / "docs/embedded.md").read_text()
    sections = dict(re.findall(r"^##+ (.*?)\n(.*?)(?=^##+ |\Z)", page, re.MULTILINE | re.DOTALL))
    with tempfile.TemporaryDirectory() as name:
        top = folder = Path(name)
        (top / "glauber").symlink_to(ROOT)
        (top / "bin").mkdir()
        (top / "bin/glauber").symlink_to(os.environ["CROSS_HOST"])
        for title, starts_afresh in SECTIONS.items():
            path = f"{top / 'bin'}:{os.environ['PATH']}"
            folder = follow(sections[title], top if starts_afresh else folder, path)
            if title == "In C":
                detail(f"the C program of the manual: flash {flash(folder / 'build/glass')}")
    expected = host.simulate(MANUAL_CASE)["trajectory_hash"]
    shown = set(re.findall(r"^trajectory_hash (\w+)$", page, re.MULTILINE))
    require(shown == {expected}, f"the manual shows {shown}, but the host has {expected}")
    return f"{expected}  {len(SECTIONS)} recipes in docs/embedded.md print what the page says"
