"""Submits the scripts of docs/cluster.md, kills ranks, resumes, and compares with serial results.

Run it through tools/cluster. If all is well, it writes what it checked into that page.
"""

import json
import os
import re
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable
from pathlib import Path

ROOT = Path(__file__).parent.parent
sys.path.insert(0, str(ROOT))

import gpa  # noqa: E402
from bench.common import publish  # noqa: E402
from gpa import study  # noqa: E402

GPA = ".venv/bin/gpa"
SCRIPTS = {
    found[2]: found[1]
    for found in re.finditer(
        r"```sh\n(#!/bin/bash\n# (\w+)\.sbatch\n.*?)```",
        (ROOT / "docs" / "cluster.md").read_text(),
        re.DOTALL,
    )
}
# The hosts have no module system. This stands in for it.
MODULE = '() { if [ "$2" = openmpi ]; then export MPI4PY_MPIABI=openmpi; fi; }'
SPREAD = ["--nodes=3", "--ntasks=6"]

MODEL = """
import ctypes, os, pathlib, time

def objective(x):
    pathlib.Path(f"seen/{os.uname().nodename}.{os.getpid()}").touch()
    time.sleep(0.1 if os.path.exists("slow") else 0)
    return sum((v - 1) * (v - 1) for v in x.tolist())

def fragile(x):
    return ctypes.string_at(0) if os.path.exists("broken") else objective(x)
"""
STUDY = """
methods = ["de", "gpals-de"]
runs = 6
max_evals = 120
problems = [
    { objective = "model.py:objective", bounds = "-5:5", dim = 3 },
    { objective = "model.py:fragile", bounds = "-5:5", dim = 3, runs = 1 },
    { suite = "soco", dims = [20], functions = "1-4", max_evals = 20000 },
]
"""
# A sweep on a file system whose locks stop at the node.
NO_LOCKS = "import fcntl, gpa.cli; fcntl.flock = lambda *_: None; gpa.cli.main()"


def require(condition: object, complaint: object) -> None:
    if not condition:
        raise SystemExit(f"FAILED: {complaint}")


def wait_until(condition: Callable[[], object]) -> None:
    deadline = time.monotonic() + 120
    while not condition():
        require(time.monotonic() < deadline, f"timed out in {Path.cwd()}")
        time.sleep(0.1)


def printed(*command: str) -> str:
    return subprocess.run(command, check=True, stdout=subprocess.PIPE, text=True).stdout.strip()


class Job:
    def __init__(self, script: str, *flags: str) -> None:
        for path in Path("seen").iterdir():
            path.unlink()
        Path("job.sbatch").write_text(script)
        self.id = printed("sbatch", "--parsable", *flags, "job.sbatch")

    def end(self) -> tuple[int, str]:
        """Its worst exit status, and what it printed."""
        wait_until(lambda: not printed("squeue", "--noheader", "--jobs", self.id))
        codes = re.findall(r" ExitCode=(\d+):(\d+)", printed("scontrol", "show", "job", self.id))
        text = "".join(path.read_text() for path in Path().glob(f"slurm-{self.id}[._]*out"))
        return max(int(number) for pair in codes for number in pair), text

    def succeed(self) -> str:
        status, text = self.end()
        require(status == 0, text)
        return text

    def kill_a_rank(self, of_worker: bool) -> None:
        wait_until(lambda: len(hosts_seen()) == 3)
        time.sleep(1)
        pid = next(Path("seen").glob("node3.*")).suffix[1:]
        victim = f"$(ps -o ppid= -p {pid})" if of_worker else pid
        printed("srun", "--quiet", "--nodelist=node3", "sh", "-c", f"kill -KILL {victim}")
        status, text = self.end()
        require(status != 0, text)


def hosts_seen() -> set[str]:
    return {path.stem for path in Path("seen").iterdir()}


def contents(folder: str) -> list[str]:
    results = study.load(folder)
    rows = (r | results.details(r) | {"seconds": 0, "details": 0} for r in results.records)
    return sorted(map(json.dumps, rows))


def run_bits(path: str) -> str:
    result = gpa.load(path).result
    return json.dumps([result.x.tolist(), result.fun, result.nfev, result.trajectory])


def one_run(script: str) -> None:
    Path("run.gpa").unlink(missing_ok=True)
    Path("slow").touch()
    Job(script.replace("run.gpa", "run.gpa --checkpoint-every 0"), *SPREAD).kill_a_rank(False)
    require(0 < gpa.load("run.gpa").result.nfev < 6000, "the killed run saved nothing")
    Path("slow").unlink()
    text = Job(script, "--nodes=3", "--ntasks=4").succeed()
    require("digests match (4 ranks)" in text and text.count("best value") == 1, text)
    require(run_bits("run.gpa") == run_bits("serial.gpa"), "the resumed run has other bits")


def one_sweep(script: str) -> None:
    out = tempfile.mkdtemp(dir="/run")  # which only the first host can see
    script = script.replace("--out results", f"--out {out}")
    for flag in ("slow", "broken"):
        Path(flag).touch()
    Job(script, *SPREAD).kill_a_rank(True)
    Path("slow").unlink()
    status, text = Job(script, *SPREAD).end()
    require(status == 1 and "2 runs failed" in text and "SIGSEGV" in text, text)
    require(len(contents(out)) == len(contents("serial")) - 2, "a crash cost other runs")
    Path("broken").unlink()
    verify = script.splitlines()[-1].partition(" sweep ")[0] + f" verify {out} --study study.toml"
    text = Job(f"{script}{verify}\n", *SPREAD).succeed()
    require("60 of 60 repeated runs match" in text, text)
    require(contents(out) == contents("serial"), "the sweep differs from the serial one")


def unconnected(script: str) -> None:
    script = re.sub(r" --mpi=\w+", "", script)
    late = """-K sh -c '[ "$SLURM_PROCID" != 0 ] || sleep 60; exec "$@"' sh"""
    for variant in (script, script.replace("-K", late)):
        status, text = Job(variant, *SPREAD).end()
        require(status != 0 and text.count("did not connect them") == 1, text)


def array() -> None:
    Job(SCRIPTS["array"]).succeed()
    require(len(hosts_seen()) > 1, "the array ran on one host")
    printed(GPA, "merge", *map(str, Path("shards").iterdir()), "--out=merged")
    require(contents("merged") == contents("serial"), "the shards differ from the serial sweep")


def two_writers() -> None:
    script = f"#!/bin/sh\n.venv/bin/python -c '{NO_LOCKS}' sweep study.toml --out contested\n"
    Path("slow").touch()
    first = Job(script, "--nodelist=node2")
    wait_until(hosts_seen)
    status, text = Job(script, "--nodelist=node3").end()
    require(status == 2 and "on node2" in text, text)
    printed("scancel", "--full", "--signal=KILL", first.id)
    first.end()
    Path("slow").unlink()
    Job(script, "--nodelist=node3").succeed()
    require(contents("contested") == contents("serial"), "runs were lost")


def for_library(script: str, library: str, launcher: str) -> str:
    if library == "MPICH":
        script = script.replace("load openmpi", "load mpich").replace("=pmix", "=pmi2")
    mpiexec = ".venv/bin/mpiexec" if library == "MPICH" else "mpiexec.openmpi"
    return script if launcher == "srun" else re.sub(r"srun --mpi=\w+ -K", mpiexec, script)


def prepare() -> None:
    os.environ.update({"BASH_FUNC_module%%": MODULE})
    Path(".venv").symlink_to(sys.prefix)
    Path("seen").mkdir()
    Path("model.py").write_text(MODEL)
    Path("study.toml").write_text(STUDY)
    printed(GPA, "sweep", "study.toml", "--out=serial", "--workers=1")
    command = SCRIPTS["run"].replace("\\\n", "").partition("gpa run ")[2].partition("--mpi")[0]
    printed(GPA, "run", *command.split(), "--checkpoint=serial.gpa")


def main() -> None:
    prepare()
    for library in ("Open MPI", "MPICH"):
        for launcher in ("srun", "mpiexec"):
            for name, check in (("run", one_run), ("sweep", one_sweep)):
                print(f"{name}.sbatch, {library}, {launcher}", flush=True)
                check(for_library(SCRIPTS[name], library, launcher))
        unconnected(for_library(SCRIPTS["sweep"], library, "srun"))
    array()
    two_writers()
    checked = """\
- A run ends when a rank is killed, and resumes on fewer ranks to the serial bits.
- A sweep resumes after a rank is killed, outlives runs that segfault, and equals the serial one.
- `gpa sweep` and `gpa verify` work on a folder that only rank 0 can see.
- All of that holds for both MPI libraries, under `srun` and under `mpiexec`.
- `srun` without `--mpi=` gives one message, which names that flag, even if task 0 is slow to start.
- The job array, once merged, equals the serial sweep.
- With `flock` disabled, a second host is refused a folder that is in use, and takes it over after
  its writer is killed."""
    versions = (
        printed("slurmd", "-V").split()[-1],
        printed("ompi_info", "--version").split()[2].lstrip("v"),
        printed(".venv/bin/mpichversion").split()[2],
    )
    used = "That was with Slurm {}, Open MPI {} and MPICH {}.".format(*versions)
    publish("cluster.md", "checks", checked, used)


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch:
        os.chdir(scratch)
        main()
