"""Builds the extension, compiling the subfolders of csrc once for each instruction set."""

import os
import platform
import re
import shutil
import subprocess
import sys
import sysconfig
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import numpy
from Cython.Build import cythonize
from setuptools import Extension, setup
from setuptools.command.build_ext import build_ext
from setuptools.errors import PlatformError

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
# On Windows, gcc spills wide vectors to a stack that it has not aligned for them (its bug 54412).
UNALIGNED_MOVES = "-Wa,-muse-unaligned-vector-move"
NEEDS_MINGW = (
    "gpa's C code needs MinGW-w64's gcc, version 12 or later, since MSVC lacks the vector "
    "extensions that it uses. Install MSYS2, run `pacman -S mingw-w64-ucrt-x86_64-gcc` there, put "
    "C:\\msys64\\ucrt64\\bin on the PATH, and repeat this command. Or install a wheel, which needs "
    "no compiler; docs/install.md says how to make one"
)


def for_one_processor(target: str, archflags: str, machine: str) -> dict[str, str]:
    """The environment that narrows a build for macOS. A Python for both kinds of processor would
    compile each file for both, with the flags of one."""
    named = set(re.findall(r"-arch\s+(\S+)", archflags))
    _, version, built_for = target.split("-", 2)
    default = built_for if built_for in ("x86_64", "arm64") else machine
    processor = named.pop() if len(named) == 1 else default
    if processor == "arm64" and version.startswith("10."):
        version = "11.0"  # the first for that processor
    return {
        "ARCHFLAGS": f"-arch {processor}",
        "_PYTHON_HOST_PLATFORM": f"macosx-{version}-{processor}",
    }


def instruction_sets(target: str) -> dict[str, list[str]]:
    """The kernel builds that csrc/dispatch.c expects on the target."""
    if target.endswith(("x86_64", "amd64")):
        return {"plain": [], "avx2": ["-mavx2", "-mfma"], "avx512": ["-mavx512f", "-mavx512dq"]}
    if target.endswith(("aarch64", "arm64")):
        return {"plain": [], "neon": []}
    return {"plain": []}


def files(folder: str, pattern: str) -> list[str]:
    return sorted(str(path) for path in Path(folder).glob(pattern))


def mingw_flags() -> list[str]:
    """What the compiler needs for Windows. One that will not do is refused."""
    compiler = os.environ.get("CC", "gcc")
    if shutil.which(compiler) is None:
        raise PlatformError(f"{compiler} was not found. {NEEDS_MINGW}")
    asked = subprocess.run([compiler, "-dM", "-E", "-"], input="", capture_output=True, text=True)
    macros = dict(re.findall(r"#define (\w+) (\d+)", asked.stdout))
    is_clang = "__clang__" in macros
    if "__MINGW64__" not in macros or not (is_clang or int(macros["__GNUC__"]) >= 12):
        raise PlatformError(f"{shutil.which(compiler)} will not do. {NEEDS_MINGW}")
    # Python's headers before 3.12 define the first only for MSVC.
    return ["-DMS_WIN64=", *([] if is_clang else [UNALIGNED_MOVES])]


class BuildKernels(build_ext):
    def finalize_options(self) -> None:
        if sys.platform == "win32":
            self.compiler = "mingw32"
        super().finalize_options()

    def run(self) -> None:
        self.flags = FLAGS
        if sysconfig.get_platform().startswith("win"):
            self.flags = FLAGS + mingw_flags()
            self.extensions[0].extra_link_args = ["-static"]  # so that it needs no DLL of MinGW's
        super().run()

    def build_extension(self, ext: Extension) -> None:
        def compile_one(source: str, folder: str, flags: list[str]) -> list[str]:
            return self.compiler.compile(
                [source],
                output_dir=str(Path(self.build_temp, folder)),
                include_dirs=["csrc"],
                extra_postargs=self.flags + WARNINGS + flags,
            )

        with ThreadPoolExecutor(os.cpu_count()) as pool:
            jobs = [pool.submit(compile_one, c, "common", []) for c in files("csrc", "*.c")]
            jobs += [
                pool.submit(compile_one, c, name, [f"-DGPA_ISA={name}", *flags])
                for name, flags in instruction_sets(sysconfig.get_platform()).items()
                for subject in SUBJECTS
                for c in files(f"csrc/{subject}", "*.c")
            ]
        ext.extra_objects = [path for job in jobs for path in job.result()]
        ext.extra_compile_args = [*self.flags, "-O2"]
        super().build_extension(ext)


def main() -> None:
    if (target := sysconfig.get_platform()).startswith("macosx"):
        os.environ |= for_one_processor(target, os.environ.get("ARCHFLAGS", ""), platform.machine())
    native = Extension(
        "gpa._core._native",
        ["gpa/_core/_native.pyx"],
        include_dirs=["csrc", numpy.get_include()],
        define_macros=[("NPY_NO_DEPRECATED_API", "NPY_1_7_API_VERSION"), ("_GNU_SOURCE", "1")],
        libraries=["m", "pthread"],
        depends=files("csrc", "**/*.[ch]"),
    )
    setup(
        ext_modules=cythonize([native], build_dir="build/cython", language_level=3),
        cmdclass={"build_ext": BuildKernels},
    )


if __name__ == "__main__":
    main()
