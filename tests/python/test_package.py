"""The installed wheel: what it carries, what it needs, and the examples in the docs."""
import doctest
import importlib.metadata
import pathlib
import re
import subprocess
import sys

import pytest

import biwalk

ROOT = pathlib.Path(__file__).resolve().parents[2]
PACKAGE = pathlib.Path(biwalk.__file__).resolve().parent
COMMAND = pathlib.Path(sys.executable).with_name("biwalk")
SYSTEM = re.compile(r"(ld-linux.*|lib(c|dl|gcc_s|m|pthread|resolv|rt|stdc\+\+|util))\.so")


def output_of(*command, **options):
    done = subprocess.run(command, capture_output=True, text=True, **options)
    assert done.returncode == 0, done.stderr
    return done.stdout


def test_it_loads_nothing_but_itself_and_the_c_and_cpp_runtimes():
    assert ROOT not in PACKAGE.parents
    for program in (biwalk._native.__file__, PACKAGE / "bin" / "biwalk"):
        paths = re.findall(r"(/\S+) \(0x", output_of("ldd", program))
        carried = [path for path in paths if not SYSTEM.match(pathlib.Path(path).name)]
        assert any("rocksdb" in path for path in carried)
        assert {pathlib.Path(path).resolve().parent for path in carried} == {PACKAGE / "lib"}
        assert "/" not in output_of("patchelf", "--print-rpath", program).split("$ORIGIN")[0]
        assert ":" not in output_of("patchelf", "--print-rpath", program)


def test_it_carries_the_license_of_each_library():
    terms = {file.name: file.read_text("utf-8") for file in (PACKAGE / "licenses").iterdir()}
    packages = {name.removeprefix("lib") for name in terms if name.endswith(".copyright")}
    stems = [re.match(r"lib([a-z]+)", file.name)[1] for file in (PACKAGE / "lib").iterdir()]
    for stem in [*stems, "boost", "nlohmann", "pybind11"]:
        assert any(re.match(f"(python3-)?{stem}", package) for package in packages), stem
    cited = re.findall(r"common-licenses/([-\w.]*\w)", "".join(terms.values()))
    assert "Apache-2.0" in cited and set(cited) <= terms.keys()


def test_its_tag_names_a_glibc_that_has_all_it_needs():
    wheel = importlib.metadata.distribution("biwalk").read_text("WHEEL")
    tagged = int(re.search(r"Tag: .*-manylinux_2_(\d+)_", wheel)[1])
    files = [*PACKAGE.glob("*.so"), *PACKAGE.glob("lib/*"), *PACKAGE.glob("bin/*")]
    needed = re.findall(r"GLIBC_2\.(\d+)", output_of("readelf", "--version-info", *files))
    assert max(map(int, needed)) <= tagged


def test_it_needs_only_numpy_and_imports_even_that_late(tmp_path):
    assert [re.match(r"\w+", need)[0] for need in importlib.metadata.requires("biwalk")] == [
        "numpy"
    ]
    code = """
import sys
sys.modules.update(dict.fromkeys(["scipy", "pandas", "networkx", "igraph", "typing_extensions"]))
import biwalk, biwalk._networkx_info
assert "numpy" not in sys.modules
from biwalk import *
with open("g", create=True) as store:
    store.import_edges([(1, 2)])
    print(store.top(1).nodes, Graph([(1, 2)]).vector(1).nodes)
"""
    assert output_of(sys.executable, "-c", code, cwd=tmp_path) == "['1', '2'] [1, 2]\n"
    assert (PACKAGE / "py.typed").exists() and (PACKAGE / "_native.pyi").exists()


def test_the_command_shares_a_store_with_python(new_store):
    version = importlib.metadata.version("biwalk")
    assert version == biwalk.__version__ and version in output_of(COMMAND, "--version")
    store = new_store([("hub", "leaf 1")])
    output_of(COMMAND, "import", store.path, "-", input="source,target\nleaf 1,far\n")
    assert "far" in store
    assert subprocess.run([COMMAND, "top", store.path, "?"], capture_output=True).returncode > 0


def examples(page):
    """Each block of code that is followed by its output."""
    text = (ROOT / page).read_text(encoding="utf-8")
    return re.findall(r"```python\n([^`]*)```\n```text\n([^`]*)```", text)


@pytest.mark.parametrize("page", ["README.md", "docs/python.md"])
def test_the_python_examples_print_what_they_show(page, tmp_path):
    code, shown = map("".join, zip(*examples(page)))
    (tmp_path / "shop.csv").symlink_to(ROOT / "tools" / "examples" / "shop.csv")
    assert output_of(sys.executable, "-c", code, cwd=tmp_path) == shown


def test_the_packages_own_example():
    assert doctest.testmod(biwalk) == (0, 3)
