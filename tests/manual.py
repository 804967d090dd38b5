"""Running the examples on a page of the manual."""

import os
import re
import shlex
import sys
from pathlib import Path

from helpers import WINDOWS, output

# A block whose first line is a comment with a file's name is that file. `sh` blocks are not run.
BLOCK = re.compile(
    r"^```(python|toml|console)\n(?:# (\w+\.\w+)\n)?(.*?)^```", re.MULTILINE | re.DOTALL
)
PRINTED = re.compile(r"prints:\n\n```text\n(.*?)^```", re.MULTILINE | re.DOTALL)


def run_examples(page, folder):
    env = {"PATH": f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}"}
    blocks = BLOCK.findall(page.read_text("utf-8"))
    for _, name, text in blocks:
        if name:
            (folder / name).write_text(text, "utf-8")
    commands = [
        line[2:]
        for kind, _, text in blocks
        if kind == "console"
        for line in text.splitlines()
        if line.startswith("$ ")
    ]
    for command in commands:
        output(
            ["cmd", "/c", *shlex.split(command)] if WINDOWS else ["sh", "-c", command],
            cwd=folder,
            env=env,
        )
    (folder / "page.py").write_text(
        "\n".join(text for kind, name, text in blocks if kind == "python" and not name), "utf-8"
    )
    printed = output([sys.executable, "page.py"], cwd=folder, env=env)
    for promised in PRINTED.findall(page.read_text("utf-8")):
        assert promised in printed, printed
