"""Stands for MinGW's gcc under Wine, and hands its arguments to the same compiler built for Linux.

GPA_COMPILER names that one. Wine can start a program of Linux, but can neither wait for it nor give
it a pipe. So files carry its output and its status. All paths must be on the drive Z:, the root.
"""

import os
import shlex
import subprocess
import sys
import tempfile
import time
from contextlib import suppress
from pathlib import Path


def on_linux(word: object) -> str:
    return shlex.quote(str(word).replace("\\", "/").replace("Z:", ""))


with tempfile.TemporaryDirectory() as folder:
    script, printed, status = (Path(folder, name) for name in ("script", "printed", "status"))
    command = " ".join(map(on_linux, [os.environ["GPA_COMPILER"], *sys.argv[1:]]))
    script.write_bytes(
        f"cd {on_linux(Path.cwd())}; {command} </dev/null >{on_linux(printed)} 2>&1; s=$?; "
        f"cd {on_linux(folder)}; echo $s >ended; mv ended status".encode()
    )
    with suppress(OSError):
        subprocess.Popen(["Z:\\bin\\sh", on_linux(script)], executable="Z:\\bin\\sh")
    while not status.exists():
        time.sleep(0.01)
    sys.stdout.buffer.write(printed.read_bytes())
    sys.exit(int(status.read_text()))
