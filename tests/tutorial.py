"""Follows docs/tutorial.md, and checks that its commands print what it shows.

GLAUBER names the command, and this Python must have the package. The files go into the folder that
is given, or into a temporary one.
"""

import os
import re
import subprocess
import sys
import tempfile
from pathlib import Path

PAGE = Path(__file__).resolve().parent.parent / "docs/tutorial.md"
BLOCK = re.compile(r"^```(\w+)\n(.*?)^```", re.MULTILINE | re.DOTALL)


def run(folder: str, *command: str) -> str:
    environment = os.environ | {"MPLBACKEND": "agg"}
    ended = subprocess.run(
        command, cwd=folder, env=environment, capture_output=True, text=True, check=False
    )
    if ended.returncode:
        sys.exit(f"{command[-1]}\n{ended.stderr}")
    return ended.stdout + ended.stderr


def follow(folder: str) -> None:
    blocks = BLOCK.findall(PAGE.read_text())
    printed: list[list[str]] = []
    for language, text in blocks:
        if language == "sh":
            output = run(folder, "bash", "-ec", f'glauber() {{ "$GLAUBER" "$@"; }}\n{text}')
            printed = [line.split() for line in output.splitlines()]
        elif language == "text":
            for line in text.splitlines():
                if line.split() not in printed:
                    sys.exit(f"the tutorial shows\n{line}\nbut its command printed\n{output}")
    program = "\n".join(text for language, text in blocks if language == "python")
    print(run(folder, sys.executable, "-c", program))


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch:
        follow(sys.argv[1] if sys.argv[1:] else scratch)
