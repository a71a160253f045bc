"""setup.py under compiler flags and platforms other than this machine's."""

import os
import runpy
import shutil
import subprocess
import sys
import sysconfig
from pathlib import Path

import pytest

setuptools = pytest.importorskip("setuptools")
pytest.importorskip("setuptools.command.build_ext")  # before a test changes the platform
pytest.importorskip("Cython")

ROOT = Path(__file__).parents[1]
# Builds the smallest module alone, imports it, and halves the least normal float.
BUILD_AND_IMPORT = """
import runpy, setuptools, sys
setup = setuptools.setup
setuptools.setup = lambda ext_modules, **rest: setup(ext_modules=ext_modules[-1:], **rest)
sys.argv = ["setup.py", "--quiet", "build_ext", "--build-lib", "built"]
runpy.run_path("setup.py")
sys.path.insert(0, "built/afffp/compiled")
import processor
print((sys.float_info.min / 2).hex())
"""


def build(folder, **variables):
    shutil.copy(ROOT / "setup.py", folder)
    shutil.copytree(ROOT / "src_cython", folder / "src_cython")
    environment = os.environ | {"AFFFP_COMPILE": "all", **variables}
    command = [sys.executable, "-c", BUILD_AND_IMPORT]
    return subprocess.run(command, cwd=folder, env=environment, capture_output=True, text=True)


@pytest.mark.slow
def test_fast_math_is_neither_compiled_nor_linked(tmp_path):
    done = build(tmp_path, CFLAGS="-ffast-math -Ofast", LDFLAGS="-funsafe-math-optimizations")
    assert done.stdout.split()[-1] == "0x0.8000000000000p-1022"
    assert "ignoring -Ofast -ffast-math -funsafe-math-optimizations" in done.stderr


@pytest.mark.slow
def test_fast_math_that_cannot_be_taken_out_stops_the_build(tmp_path):
    (tmp_path / "flags").write_text("-ffast-math")
    done = build(tmp_path, CFLAGS="@flags")
    assert done.returncode
    assert "afffp needs IEEE arithmetic" in done.stderr


UNIVERSAL = "macosx-10.13-universal2", "-O3 -arch arm64 -arch x86_64"
PLAIN, PER_ARCHITECTURE = ["-mavx2", "-mfma"], ["-Xarch_x86_64", "-mavx2", "-Xarch_x86_64", "-mfma"]


@pytest.mark.parametrize(
    ("platform", "pythons_flags", "archflags", "expected"),
    [
        (*UNIVERSAL, "", PER_ARCHITECTURE),
        (*UNIVERSAL, "-arch x86_64", PLAIN),
        (*UNIVERSAL, "-arch arm64", None),
        ("macosx-13.0-x86_64", "-O3", "", PLAIN),
        ("macosx-13.0-x86_64", "-O3", "-arch arm64", None),
        ("macosx-14.0-arm64", "-O3", "", None),
        ("linux-x86_64", "-O3", "", PLAIN),
        ("linux-aarch64", "-O3", "", None),
    ],
)
def test_avx_is_built_for_x86_alone(platform, pythons_flags, archflags, expected, monkeypatch):
    modules = []
    with monkeypatch.context() as patch:
        patch.setattr(setuptools, "setup", lambda ext_modules, **_: modules.extend(ext_modules))
        patch.setattr(sys, "platform", "darwin" if "macosx" in platform else "linux")
        patch.setattr(sysconfig, "get_platform", lambda: platform)
        patch.setattr(sysconfig, "get_config_var", {"CFLAGS": pythons_flags}.get)
        patch.setenv("ARCHFLAGS", archflags)
        patch.setenv("AFFFP_COMPILE", "all")
        runpy.run_path(str(ROOT / "setup.py"))
    flags = {
        module.name: [flag for flag in module.extra_compile_args if flag.startswith(("-m", "-X"))]
        for module in modules
    }
    assert flags["afffp.compiled.kernel"] == []
    assert flags.get("afffp.compiled.kernel_avx2") == expected
