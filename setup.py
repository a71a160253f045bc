"""Compile the Cython core.

The kernel is translated to C once and compiled once per instruction set and layout. The other
.pyx files are ordinary modules. See docs/architecture.md.
"""

import copy
import itertools
import os
import re
import shlex
import shutil
import subprocess
import sys
import sysconfig
import threading
from pathlib import Path

from setuptools import Extension, setup
from setuptools.command.build_ext import build_ext

SOURCE = Path("src_cython")
PACKAGE = "afffp.compiled"
SANITISE = os.environ.get("AFFFP_SANITISE") == "1"
# For the Makefile, which compiles apart from installing. "none" compiles nothing, and "native"
# leaves out the instruction sets that this processor would not choose.
COMPILE = os.environ.get("AFFFP_COMPILE", "all")

# The compiler may neither fuse nor reorder, so that every build rounds alike.
FLAGS = ["-O3", "-g0", "-ffp-contract=off", "-fno-trapping-math", "-fno-math-errno"]
# These would change results, and so are taken out of CC, CFLAGS and LDFLAGS. Given to the linker,
# some also make the whole process flush subnormal numbers to zero, or round long doubles.
UNSAFE_MATH = re.compile(
    r"-Ofast|--fast-math|-mdaz-ftz|-mpc(32|64)|-mrecip.*|-ffp-model=.*|-fdenormal-fp-math=.*"
    r"|-f(fast-math|unsafe-math-optimizations|finite-math-only|associative-math|reciprocal-math"
    r"|approx-func|no-signed-zeros|no-honor-(nans|infinities)|single-precision-constant)"
)
# For such a flag that cannot be seen, as in a script that wraps the compiler.
REFUSE_UNSAFE_MATH = """
#if defined(__FAST_MATH__) || __FINITE_MATH_ONLY__
#error "afffp needs IEEE arithmetic: compile it without -ffast-math and -Ofast"
#endif
"""
# Cython inlines these shortcuts through CPython's internals wherever it touches a Python object.
# The loops here touch none.
UNUSED_SHORTCUTS = ["USE_PYLONG_INTERNALS", "USE_UNICODE_INTERNALS", "USE_PYLIST_INTERNALS"]
SANITISERS = ["-fsanitize=address,undefined,float-cast-overflow", "-fno-sanitize-recover=all"]


def mac_architectures() -> list[str]:
    """On macOS, those that ARCHFLAGS asks for, or else all of Python's own. Elsewhere, none."""
    if sys.platform != "darwin":
        return []
    flags = os.environ.get("ARCHFLAGS") or sysconfig.get_config_var("CFLAGS") or ""
    return re.findall(r"-arch\s+(\S+)", flags)


def for_x86_only(flags: list[str]) -> list[str]:
    """A universal build compiles each file for arm64 too, which has no such flags."""
    if len(set(mac_architectures())) < 2:
        return flags
    return [word for flag in flags for word in ("-Xarch_x86_64", flag)]


INSTRUCTION_SETS = {"": []}
if "x86_64" in (mac_architectures() or [sysconfig.get_platform().rpartition("-")[2]]):
    INSTRUCTION_SETS["_avx2"] = ["-mavx2", "-mfma"]
    INSTRUCTION_SETS["_avx512"] = [
        "-mavx512f",
        "-mavx512dq",
        "-mavx512vl",
        "-mprefer-vector-width=512",
    ]

DIRECTIVES = {
    "language_level": 3,
    "boundscheck": SANITISE,
    "initializedcheck": SANITISE,
    "wraparound": False,
    "cdivision": True,
    # Threads share only what never changes, so a free-threaded Python need not bring its GIL back.
    "freethreading_compatible": True,
    "auto_pickle": False,
    "binding": False,
    "autotestdict": False,
    "emit_code_comments": False,
    "optimize.unpack_method_calls": False,
}

# Glue is C that only parses arguments or sets up types. It is most of what Cython writes, and GCC
# compiles it three times sooner at -Og. The kernel's constructors count too: they do little work.
GLUE_FUNCTIONS = r"__pyx_pw_\w+|__pyx_pf_\w+_6kernel_\w+___init__"
GLUE_SECTION = "/* #### Code section: module_exttypes ### */"  # from here to the end
GLUE_MACROS = """
#if defined(__GNUC__) && !defined(__clang__)
#define GLUE __attribute__((optimize("Og")))
#define THE_REST_IS_GLUE _Pragma("GCC optimize(\\"Og\\")")
#else
#define GLUE
#define THE_REST_IS_GLUE
#endif
"""


def with_glue_marked(code: str) -> str:
    """If Cython changes its names, nothing is marked, and the build is only slower."""
    code = re.sub(rf"^static (?=[\w *]+ \*?({GLUE_FUNCTIONS})\()", "static GLUE ", code, flags=re.M)
    return GLUE_MACROS + code.replace(GLUE_SECTION, "THE_REST_IS_GLUE")


def extension(name: str, source: Path, flags: list[str]) -> Extension:
    checked = [*SANITISERS, "-O1", "-g", "-DAFFFP_CHECKED"] if SANITISE else []
    return Extension(
        f"{PACKAGE}.{name}",
        [str(source)],
        include_dirs=[str(SOURCE), str(SOURCE / "fast"), str(SOURCE / "solver")],
        define_macros=[(f"CYTHON_{shortcut}", "0") for shortcut in UNUSED_SHORTCUTS],
        depends=["setup.py", *(str(path) for path in sorted(SOURCE.rglob("*.h")))],
        extra_compile_args=FLAGS + flags + checked,
        extra_link_args=SANITISERS if SANITISE else [],
    )


def native_instruction_set() -> str:
    command = [*shlex.split(os.environ.get("CC", "cc")), "-march=native", "-dM", "-E", "-"]
    macros = subprocess.run(command, input="", capture_output=True, text=True).stdout
    if all(f"__AVX512{part}__" in macros for part in ("F", "DQ", "VL")):
        return "_avx512"
    return "_avx2" if "__AVX2__" in macros and "__FMA__" in macros else ""


def extensions() -> list[Extension]:
    wanted = [native_instruction_set()] if COMPILE == "native" else INSTRUCTION_SETS
    kernels = [
        extension(f"kernel{suffix}{layout}", SOURCE / "kernel.pyx", for_x86_only(flags) + defines)
        for suffix, flags in INSTRUCTION_SETS.items()
        if suffix in wanted
        for layout, defines in (("", []), ("_batch", ["-DAFFFP_BATCH"]))
    ]
    plain = [*sorted(SOURCE.glob("solver/*.pyx")), SOURCE / "processor.pyx"]
    return kernels + [extension(path.stem, path, []) for path in plain]


class BuildCore(build_ext):
    """Runs Cython at build time, so that the sdist holds no generated C."""

    def build_extensions(self) -> None:
        if self.compiler.compiler_type == "msvc":
            sys.exit("afffp needs GCC or Clang, for their vector types. On Windows, use WSL.")
        # Only the C library is linked, so a wheel need not name the folder of the builder's Python.
        self.compiler.linker_so = [x for x in self.compiler.linker_so if "-rpath," not in x]
        self.drop_unsafe_math()
        self.copy_declarations()
        self.parallel = self.parallel or min(os.cpu_count() or 1, 8)
        self.cython_lock, self.started = threading.Lock(), itertools.count(1)
        super().build_extensions()

    def drop_unsafe_math(self) -> None:
        dropped = set()
        for name in ("compiler_so", "linker_so"):
            command = getattr(self.compiler, name)
            dropped.update(filter(UNSAFE_MATH.fullmatch, command))
            setattr(self.compiler, name, [word for word in command if word not in dropped])
        if dropped:
            self.warn(f"ignoring {' '.join(sorted(dropped))}, which would change afffp's results")

    def copy_declarations(self) -> None:
        """Cython looks for a module's .pxd under its dotted name, which is not its path here."""
        folder = Path(self.build_temp, "cython", *PACKAGE.split("."))
        folder.mkdir(parents=True, exist_ok=True)
        wanted = {path.with_suffix(".pxd") for path in SOURCE.rglob("*.pyx")}
        for stale in folder.glob("*.pxd"):
            stale.unlink()
        for path in filter(Path.exists, wanted):
            shutil.copy2(path, folder)

    def build_extension(self, module: Extension) -> None:
        with self.cython_lock:
            print(f"[{next(self.started)}/{len(self.extensions)}] {module.name}", flush=True)
            source = self.own_source(module.name, self.translate(module))
        module = copy.copy(module)
        module.sources = [str(source)]
        super().build_extension(module)

    def translate(self, module: Extension) -> Path:
        from Cython.Build import cythonize

        folder, source = Path(self.build_temp, "cython"), Path(module.sources[0])
        (translated,) = cythonize(
            Extension(f"{PACKAGE}.{source.stem}", module.sources),
            build_dir=str(folder),
            include_path=[*module.include_dirs, str(folder)],
            compiler_directives=DIRECTIVES,
            quiet=True,
        )
        return Path(translated.sources[0])

    def own_source(self, module: str, generated: Path) -> Path:
        """A source file per module gives each its own object file and its own entry point."""
        name = module.rpartition(".")[2]
        path = generated.with_name(f"{name}_module.c")
        code = with_glue_marked(generated.read_text(encoding="utf-8"))
        # Tracebacks would say where Cython is installed, and so differ from build to build.
        code = re.sub(r'^  "[^"\n]*/Cython/Includes/', '  "', code, flags=re.M)
        code = f"#define PyInit_{generated.stem} PyInit_{name}\n{REFUSE_UNSAFE_MATH}{code}"
        if not path.exists() or path.read_text(encoding="utf-8") != code:
            path.write_text(code, encoding="utf-8")
        return path


setup(ext_modules=[] if COMPILE == "none" else extensions(), cmdclass={"build_ext": BuildCore})
