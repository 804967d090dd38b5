"""Builds the extension, compiling the subfolders of csrc once for each instruction set."""

import os
import sysconfig
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import numpy
from Cython.Build import cythonize
from setuptools import Extension, setup
from setuptools.command.build_ext import build_ext

# These come after the environment's flags: fast maths or contraction would change seeded results.
FLAGS = [
    "-std=c11",
    "-O3",
    "-g0",
    "-fno-fast-math",
    "-ffp-contract=off",
    "-fno-math-errno",
    "-fvisibility=hidden",
    "-falign-functions=64",  # so that a loop's speed does not depend on the order of linking
]
SUBJECTS = ["math", "engines", "descent", "model", "frozen", "suites", "paths"]
WARNINGS = ["-Wall", "-Wextra"]


def instruction_sets() -> dict[str, list[str]]:
    """The kernel builds that csrc/dispatch.c expects on the target."""
    target = os.environ.get("ARCHFLAGS") or sysconfig.get_platform()
    if "universal" in target:
        target = os.uname().machine
    if target.endswith(("x86_64", "amd64")):
        return {"plain": [], "avx2": ["-mavx2", "-mfma"], "avx512": ["-mavx512f", "-mavx512dq"]}
    if target.endswith(("aarch64", "arm64")):
        return {"plain": [], "neon": []}
    return {"plain": []}


def files(folder: str, pattern: str) -> list[str]:
    return sorted(str(path) for path in Path(folder).glob(pattern))


class BuildKernels(build_ext):
    def build_extension(self, ext: Extension) -> None:
        def compile_one(source: str, folder: str, flags: list[str]) -> list[str]:
            return self.compiler.compile(
                [source],
                output_dir=str(Path(self.build_temp, folder)),
                include_dirs=["csrc"],
                extra_postargs=FLAGS + WARNINGS + flags,
            )

        with ThreadPoolExecutor(os.cpu_count()) as pool:
            jobs = [pool.submit(compile_one, c, "common", []) for c in files("csrc", "*.c")]
            jobs += [
                pool.submit(compile_one, c, name, [f"-DGPA_ISA={name}", *flags])
                for name, flags in instruction_sets().items()
                for subject in SUBJECTS
                for c in files(f"csrc/{subject}", "*.c")
            ]
        ext.extra_objects = [path for job in jobs for path in job.result()]
        super().build_extension(ext)


native = Extension(
    "gpa._core._native",
    ["gpa/_core/_native.pyx"],
    include_dirs=["csrc", numpy.get_include()],
    define_macros=[("NPY_NO_DEPRECATED_API", "NPY_1_7_API_VERSION"), ("_GNU_SOURCE", "1")],
    extra_compile_args=[*FLAGS, "-O2"],
    libraries=["m", "pthread"],
    depends=files("csrc", "**/*.[ch]"),
)

setup(
    ext_modules=cythonize([native], build_dir="build/cython", language_level=3),
    cmdclass={"build_ext": BuildKernels},
)
