"""The choices that setup.py makes for other systems."""

import _osx_support
import importlib.util
import sys

import pytest
from helpers import ROOT, posix_only

pytest.importorskip("Cython")
spec = importlib.util.spec_from_file_location("gpa_setup", ROOT / "setup.py")
spec.loader.exec_module(setup := importlib.util.module_from_spec(spec))


@pytest.mark.parametrize(
    ("target", "archflags", "machine", "built", "path"),
    [
        ("macosx-10.9-universal2", "", "arm64", "macosx-11.0-arm64", "neon"),
        (
            "macosx-10.9-universal2",
            "-arch x86_64 -arch arm64",
            "x86_64",
            "macosx-10.9-x86_64",
            "avx2",
        ),
        ("macosx-11.0-arm64", "-arch x86_64", "arm64", "macosx-11.0-x86_64", "avx2"),
        ("macosx-14.0-x86_64", "", "arm64", "macosx-14.0-x86_64", "avx2"),
    ],
)
def test_macos_gets_one_processor_and_its_flags(
    target, archflags, machine, built, path, monkeypatch
):
    chosen = setup.for_one_processor(target, archflags, machine)
    assert chosen["_PYTHON_HOST_PLATFORM"] == built and path in setup.instruction_sets(built)
    monkeypatch.setenv("ARCHFLAGS", chosen["ARCHFLAGS"])
    for ability in ("_supports_universal_builds", "_supports_arm64_builds"):
        monkeypatch.setattr(_osx_support, ability, lambda: True)
    command = _osx_support.compiler_fixup(["cc", "-arch", "arm64", "-arch", "x86_64"], [])
    assert command == ["cc", "-arch", built.rpartition("-")[2]]


@posix_only
@pytest.mark.parametrize(
    ("macros", "words"),
    [
        (None, "was not found"),
        ("__GNUC__ 14", "will not do"),
        ("__MINGW64__ 1|__GNUC__ 5", "will not do"),
    ],
)
def test_windows_without_a_fit_compiler_is_told_what_to_do(macros, words, tmp_path, monkeypatch):
    if macros:
        printed = "".join(f"#define {macro}\n" for macro in macros.split("|"))
        (tmp_path / "gcc").write_text(f"#!{sys.executable}\nprint({printed!r})")
        (tmp_path / "gcc").chmod(0o755)
    monkeypatch.setenv("CC", str(tmp_path / "gcc"))
    with pytest.raises(setup.PlatformError, match=f"{words}.*Install MSYS2"):
        setup.mingw_flags()
