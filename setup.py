"""Builds the compiled parts of the Python package with CMake, and packs the libraries they need.

With BIWALK_BUILD set to a folder that CMake has built, it takes them from there.
"""

import hashlib
import os
import platform
import re
import shutil
import subprocess
import sys
from pathlib import Path

from setuptools import Extension, setup
from setuptools.command.build_ext import build_ext

ROOT = Path(__file__).resolve().parent
TOOLS = ("cmake", "ninja", "patchelf")
# Every Linux has these, and a second copy in a process would do harm.
SYSTEM_LIBRARIES = re.compile(r"(ld-linux.*|lib(c|dl|gcc_s|m|pthread|resolv|rt|stdc\+\+|util))\.so")
# Of the libraries that are compiled into the programs.
HEADERS = ("boost/version.hpp", "nlohmann/json.hpp", "pybind11/pybind11.h", "xxhash.h")
NEEDS = """
biwalk needs Linux, a C++20 compiler, and the headers of RocksDB 7.8, Boost 1.74, nlohmann/json
3.11, SQLite, zlib, Expat, xxHash and Python. On Debian 12, `tools/setup.sh python` installs them.
"""


def run(*command: object) -> str:
    return subprocess.run(
        list(map(str, command)), check=True, stdout=subprocess.PIPE, text=True
    ).stdout


def compile_in(folder: Path) -> None:
    import pybind11

    settings = {
        "CMAKE_BUILD_TYPE": "Release",
        "BIWALK_TESTS": "OFF",
        "Python3_EXECUTABLE": sys.executable,
        "BIWALK_PYBIND11_HEADERS": pybind11.get_include(),
    }
    # The tools of an earlier isolated build are gone, so nothing that it found may be kept.
    configure = ["cmake", "--fresh", "-G", "Ninja", "-S", str(ROOT), "-B", str(folder)]
    configure += [f"-D{name}={value}" for name, value in settings.items()]
    build = ["cmake", "--build", str(folder), "--target", "biwalk_python", "biwalk_commands"]
    if "CMAKE_BUILD_PARALLEL_LEVEL" not in os.environ:
        build += ["--parallel", str(len(os.sched_getaffinity(0)))]
    for command in (configure, build):
        if subprocess.run(command).returncode != 0:
            sys.exit(NEEDS)


def libraries_of(program: Path) -> dict[str, Path]:
    """The shared libraries that it loads, by the names that ask for them."""
    if program.name == "biwalk-follow":
        return {}  # it needs those of the command, and libpq, whose TLS is the system's to update
    listing = run("ldd", program)
    if "not found" in listing:
        sys.exit(f"{program} needs a library that is missing:\n{listing}")
    found = re.findall(r"^\s*(\S+) => (.+) \(0x", listing, re.MULTILINE)
    return {name: Path(path) for name, path in found if not SYSTEM_LIBRARIES.match(Path(name).name)}


def pack(programs: dict[Path, Path], libraries: dict[str, Path], folder: Path) -> None:
    """Copies each program to its place, and the libraries that they need to `folder`.

    Those get new names, so that they never stand in for the copies that other packages load.
    """
    renamed = {
        name: name.replace(".so", f"-{hashlib.sha256(path.read_bytes()).hexdigest()[:8]}.so", 1)
        for name, path in libraries.items()
    }
    shutil.rmtree(folder, ignore_errors=True)
    copies = {path: folder / renamed[name] for name, path in libraries.items()}
    for original, copy in (programs | copies).items():
        copy.parent.mkdir(parents=True, exist_ok=True)
        copy.unlink(missing_ok=True)
        shutil.copyfile(original, copy)
        copy.chmod(0o755)
        # One change at a time: some releases of patchelf spoil a file when given several.
        if original in copies:
            run("patchelf", "--set-soname", copy.name, copy)
        for name in run("patchelf", "--print-needed", copy).split():
            if name in renamed:
                run("patchelf", "--replace-needed", name, renamed[name], copy)
        # A RUNPATH would hide the interpreter's own RPATH. conda's Python would then get the
        # system's libstdc++, which is too old for the modules that it loads later.
        rpath = f"$ORIGIN/{os.path.relpath(folder, copy.parent)}"
        run("patchelf", "--force-rpath", "--set-rpath", rpath, copy)


def copy_licenses(files: list[str], folder: Path) -> None:
    """Copies the terms of the Debian packages that hold these files, and the texts they cite."""
    shutil.rmtree(folder, ignore_errors=True)
    folder.mkdir()
    for file in files:
        try:
            package = re.split("[:,]", run("dpkg-query", "--search", f"*/{file}"))[0]
            terms = Path("/usr/share/doc", package, "copyright").read_text("utf-8")
        except (OSError, subprocess.CalledProcessError):
            print(f"add the license of {file} before you pass this wheel on", file=sys.stderr)
            continue
        (folder / f"{package}.copyright").write_text(terms, "utf-8")
        for text in Path("/usr/share/common-licenses").iterdir():
            if re.search(rf"{re.escape(str(text))}(?![-\w])", terms):
                shutil.copyfile(text, folder / text.name)


def platform_tag() -> str | None:
    """The libraries come from this system, so the wheel needs one whose glibc is as new."""
    libc, version = platform.libc_ver()
    major_minor = "_".join(version.split(".")[:2])
    return f"manylinux_{major_minor}_{platform.machine()}" if libc == "glibc" else None


class BuildWithCMake(build_ext):  # type: ignore[misc]
    def run(self) -> None:
        built = os.environ.get("BIWALK_BUILD")
        for tool in ("patchelf",) if built else TOOLS:
            if shutil.which(tool) is None:
                sys.exit(f"building biwalk needs the program {tool}; install it and try again")
        folder = Path(built or self.build_temp).resolve()
        if not built:
            compile_in(folder)
        module = Path(self.get_ext_fullpath("biwalk._native")).resolve()
        entry = Path(self.get_ext_fullpath("biwalk._sqlite_entry")).resolve()
        programs = {
            folder / "python" / module.name: module,
            folder / "python" / entry.name: entry,
            folder / "biwalk": module.parent / "bin" / "biwalk",
        }
        if (folder / "biwalk-follow").exists():  # which is built where libpq's headers are
            programs[folder / "biwalk-follow"] = module.parent / "bin" / "biwalk-follow"
        for program in programs:
            if not program.is_file():
                sys.exit(f"{program} has not been built")
        libraries = {name: path for each in programs for name, path in libraries_of(each).items()}
        pack(programs, libraries, module.parent / "lib")
        run(sys.executable, "-B", ROOT / "tools" / "python_stubs.py", module.parent.parent)
        copy_licenses([*libraries, *HEADERS], module.parent / "licenses")


setup(
    version=re.findall(r"project\(biwalk VERSION (\S+)", (ROOT / "CMakeLists.txt").read_text())[0],
    ext_modules=[Extension("biwalk._native", []), Extension("biwalk._sqlite_entry", [])],
    cmdclass={"build_ext": BuildWithCMake},
    # An isolated build fetches the tools that the system lacks.
    setup_requires=[tool for tool in TOOLS if shutil.which(tool) is None],
    options={
        "build": {"build_base": "build-wheel"},  # build/ is CMake's
        "bdist_wheel": {"plat_name": platform_tag()},
    },
)
