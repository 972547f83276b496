"""Cold, damaged and read-only caches, missing libraries, and stacks that cannot be used."""

import ast
import importlib
import os
import runpy
import shutil
import signal
import subprocess
import sys
from pathlib import Path

import dolfinx
import numba
import numpy as np
import pytest
import ufl
from basix.ufl import element
from petsc4py import PETSc

from dolfinx_qn.fem import jit, toolchain
from support import ROOT, finish, start
from support.cluster import disk_full_at

# A slab of mu_r = 100 in a field along it.
SOLVE = """
import dolfinx_qn as qn
from support.cluster import POINTS, block_domain
problem = qn.Problem(block_domain(), {"iron": qn.Linear(100)}, {"c": qn.AppliedField((0, 1))},
                     potentials={"ends": 0})
b = qn.Solver(problem).solve({"c": 1}).b_at(POINTS)[0, 1]
print(f"mu_r {b / qn.MU0:.1f}")
"""
THREADS = """
from threadpoolctl import threadpool_info
print(f"threads {max(pool['num_threads'] for pool in threadpool_info())}")
"""


def test_two_jobs_fill_cold_caches_after_an_interrupted_compile(tmp_path):
    caches = {"XDG_CACHE_HOME": str(tmp_path / "c"), "NUMBA_CACHE_DIR": str(tmp_path / "n")}
    compiler = tmp_path / "cc"
    compiler.write_text("#!/bin/sh\nkill -KILL $PPID\n")
    compiler.chmod(0o755)
    killed = start(1, "-c", SOLVE, env=caches | {"CC": str(compiler)})
    said = finish(killed, check=False)
    assert killed.returncode == -signal.SIGKILL and list(tmp_path.rglob("*.c")), said

    unset = "import os\nfor n in 'OMP', 'OPENBLAS': os.environ.pop(n + '_NUM_THREADS', 0)"
    jobs = [start(ranks, "-c", unset + SOLVE + THREADS, env=caches) for ranks in (2, 1)]
    parallel, serial = map(finish, jobs)
    assert (parallel + serial).count("mu_r 100.0") == 3
    assert parallel.count("threads 1") == 2
    entries = [path for path in tmp_path.glob("c/fenics/dolfinx_qn/*") if "draft" not in path.name]
    assert [len(list(entry.glob("*.so"))) for entry in entries] == [1, 1]
    assert list(tmp_path.glob("n/*/*.nbc")) and not list(tmp_path.rglob("*.part"))


def test_the_import_leaves_out_what_few_scripts_use():
    script = """
import sys
import dolfinx_qn as qn
heavy = "scipy.optimize", "scipy.interpolate", "scipy.spatial", "scipy.special", "dolfinx_qn.io"
print("loaded", [name for name in heavy if name in sys.modules])
print("listed", set(qn.__all__) <= set(dir(qn)), hasattr(qn, "no_such_name"))
print("reached", qn.io.recorder.Recorder is qn.Recorder, qn.library.steel is not None)
"""
    assert finish(start(1, "-c", script)).splitlines() == [
        "loaded []",
        "listed True False",
        "reached True True",
    ]


BARE = """
import sys
sys.modules.update(dict.fromkeys(["gmsh", "matplotlib", "openpyxl", "pyvista", "vtkmodules"]))
"""
ASK_FOR_MORE = f"""
print(qn.__file__, qn.read_mesh({str(ROOT / "meshes/team32.msh")!r}).dim)
for call in (
    lambda: qn.plot_field(qn.Solver(problem).solve({{"c": 1}}), "a.png"),
    lambda: qn.read_mesh({str(ROOT / "meshes/team32.geo")!r}),
):
    try:
        call()
    except qn.InputError as error:
        print("refused:", error)
"""


def test_a_bare_node_with_no_folder_to_write_to(tmp_path):
    """Files stand where the folders would be: permissions would not stop the superuser."""
    package = tmp_path / "dolfinx_qn"
    shutil.copytree(ROOT / "dolfinx_qn", package, ignore=shutil.ignore_patterns("__pycache__"))
    for source in package.rglob("__init__.py"):
        source.with_name("__pycache__").touch()
    (tmp_path / ".cache").touch()
    homes = dict.fromkeys(["XDG_CACHE_HOME", "NUMBA_CACHE_DIR"], str(tmp_path / ".cache"))
    (tmp_path / "tmp").mkdir()
    env = homes | {"HOME": str(tmp_path), "TMPDIR": str(tmp_path / "tmp")}
    said = finish(start(1, "-c", BARE + SOLVE + ASK_FOR_MORE, cwd=tmp_path, env=env))
    assert "mu_r 100.0" in said and f"{package / '__init__.py'} 2" in said
    refusals = [line for line in said.splitlines() if line.startswith("refused:")]
    assert len(refusals) == 2 and "pip install" in refusals[0] and "Gmsh" in refusals[1], said
    assert not list(tmp_path.glob("tmp/dolfinx_qn*"))


INTERVAL = ufl.Mesh(element("Lagrange", "interval", 1, shape=(1,)))
FORM = 7 * ufl.dx(INTERVAL)


@pytest.fixture
def jit_options(tmp_path, monkeypatch):
    """DOLFINx's options for compiling, with an empty cache."""
    options, own = dolfinx.jit.get_options, {"cache_dir": tmp_path}
    monkeypatch.setattr(dolfinx.jit, "get_options", lambda given=None: options(own | (given or {})))
    return own


@pytest.fixture
def compiler(tmp_path, monkeypatch):
    """A wrapper round the compiler, whose version and hidden flags come from the environment."""
    wrapper = tmp_path / "cc"
    real = toolchain._setting("CC")
    wrapper.write_text(
        f'#!/bin/sh\n[ "$1" = --version ] && echo "$RELEASE"\nexec {real} $HIDDEN_FLAGS "$@"\n'
    )
    wrapper.chmod(0o755)
    monkeypatch.setenv("CC", str(wrapper))
    return wrapper


def test_a_damaged_form_cache_mends_itself_and_serves_a_node_without_a_compiler(
    tmp_path, jit_options, compiler
):
    jit.compile_form(FORM)
    (library,) = tmp_path.rglob("*.so")
    library.unlink()  # as a purge of old files leaves it
    jit.compile_form(FORM)
    assert list(tmp_path.rglob("*.so")) == [library]
    assert jit.compile_form(FORM).code == (None, None)  # nothing was generated
    compiler.unlink()
    assert jit.compile_form(FORM).ufcx_form.rank == 0
    with pytest.raises(Exception, match=str(compiler)):
        jit.compile_form(8 * ufl.dx(INTERVAL))


def test_forms_are_cached_by_compiler_flags_and_target(jit_options, compiler, monkeypatch):
    entries = [jit._entry(FORM)]
    for name, value in [
        ("RELEASE", "99"),
        ("HIDDEN_FLAGS", "-funsigned-char -fshort-wchar"),  # shows in the macros, as a target does
        ("CFLAGS", "-funroll-loops"),
        ("CPPFLAGS", "-I."),
        ("LDFLAGS", "-s"),
        ("CC", f"{compiler} -pipe"),
    ]:
        monkeypatch.setenv(name, value)
        entries.append(jit._entry(FORM))
    jit_options["cffi_debug"] = True
    entries.append(jit._entry(FORM))
    assert len(set(entries)) == len(entries)
    jit_options["timeout"] = 99
    assert jit._entry(FORM) == entries[-1]


@pytest.mark.parametrize(("flags", "is_shared"), [("-O2", True), ("-march=native", False)])
def test_only_portable_code_is_shared_with_another_cpu(
    flags, is_shared, jit_options, compiler, monkeypatch
):
    monkeypatch.setenv("CFLAGS", flags)
    entry = jit._entry(FORM)
    entry.mkdir(parents=True)
    monkeypatch.setattr(toolchain, "_this_cpu", lambda: "another")
    assert (jit._entry(FORM) == entry) == is_shared
    compiler.unlink()
    assert (jit._entry(FORM) == entry) == is_shared


def test_the_kernel_cache_survives_damage_edits_and_a_full_disk(tmp_path, monkeypatch):
    monkeypatch.syspath_prepend(tmp_path)
    monkeypatch.setattr(sys, "dont_write_bytecode", True)

    def write(factor):
        (tmp_path / "own_kernel.py").write_text(
            f"from dolfinx_qn.compiled import kernel\n@kernel\ndef f(x): return {factor} * x\n"
        )

    def load():
        """The kernel as a new process finds it."""
        sys.modules.pop("own_kernel", None)
        return importlib.import_module("own_kernel").f

    def call(x):
        kernel = load()
        return kernel(x), "cached" if kernel.stats.cache_hits else "compiled"

    write(2)
    kernel = load()
    with disk_full_at(10):
        assert kernel(1) == 2
    assert [call(1), call(0.5), call(1)] == [(2, "compiled"), (1, "compiled"), (2, "cached")]
    files = list(Path(kernel.stats.cache_path).glob("*.nbc"))
    for file in files:
        file.write_bytes(file.read_bytes()[:100])
    assert [call(1), call(1)] == [(2, "compiled"), (2, "cached")]
    write(30)
    assert [call(1), call(1)] == [(30, "compiled"), (30, "cached")]
    for name, value in ("CPU_NAME", "generic"), ("BOUNDSCHECK", 1):
        with monkeypatch.context() as other_node:
            other_node.setattr(numba.config, name, value)
            assert call(1) == (30, "compiled")
    assert call(1) == (30, "cached")


@pytest.mark.parametrize(
    ("change", "message"),
    [
        (lambda m: m.setattr(PETSc, "ScalarType", np.complex128), "real scalars.*has complex128"),
        (lambda m: m.setattr(PETSc, "ScalarType", np.float32), "double precision.*has float32"),
        (lambda m: m.setattr(dolfinx, "__version__", "0.9.0"), r"0\.11, but this is 0\.9\.0"),
        (lambda m: m.setitem(sys.modules, "dolfinx", None), "needs DOLFINx 0.11 with PETSc"),
    ],
)
def test_a_stack_that_cannot_be_used_is_refused(change, message, monkeypatch):
    change(monkeypatch)
    with pytest.raises(ImportError, match=f"{message}.*conda env create"):
        runpy.run_path(ROOT / "dolfinx_qn/_environment.py")


def import_error(tmp_path, modules, *command):
    """What an import says where only the standard library and these stubs are installed."""
    for name, text in modules.items():
        (tmp_path / name).parent.mkdir(exist_ok=True)
        (tmp_path / name).write_text(text)
    env = {"PYTHONPATH": f"{tmp_path}:{ROOT}", "PATH": f"{tmp_path}:{os.defpath}"}
    command = command or (sys.executable, "-S", "-c", "import dolfinx_qn")
    ended = subprocess.run(command, env=env, capture_output=True, text=True)
    assert ended.returncode == 1
    return ended.stderr.splitlines()[-1]


def stack(version):
    return {"mpi4py/MPI.py": "", "dolfinx/__init__.py": f"__version__ = {version!r}"}


REAL_PETSC = {"petsc4py/PETSc.py": "ScalarType = type('float64', (), {})"}


@pytest.mark.parametrize(
    ("modules", "message"),
    [
        ({}, "needs DOLFINx 0.11 with PETSc and MPI (No module named 'mpi4py')"),
        (stack("0.5.2"), "needs DOLFINx 0.11, but this is 0.5.2"),
        (stack("0.10.0.post2") | REAL_PETSC, "but this is 0.10.0.post2"),
        (stack("") | {"dolfinx/__init__.py": "raise ValueError('size changed')"}, "DOLFINx 0.11"),
        (stack("0.11.0.dev0"), "with PETSc and MPI (No module named 'petsc4py')"),
        (stack("0.11rc1") | REAL_PETSC, "and threadpoolctl (No module named 'threadpoolctl')"),
    ],
)
def test_the_advice_needs_none_of_the_libraries(modules, message, tmp_path):
    said = import_error(tmp_path, modules)
    assert said.startswith("ImportError") and message in said and "pip install" in said


def test_an_old_python_gets_the_advice_from_an_import_and_from_run(tmp_path):
    old = {"sitecustomize.py": "import sys; sys.version_info = (3, 11, 2)"} | stack("0.9.0")
    (tmp_path / "python").symlink_to(sys.executable)
    for command in ("python", "-c", "import dolfinx_qn"), (ROOT / "run", "true"):
        assert "needs Python 3.12 and DOLFINx 0.11" in import_error(tmp_path, old, *command)
    first = [ROOT / "dolfinx_qn" / name for name in ("__init__.py", "_python_version.py")]
    for source in first:
        ast.parse(source.read_text("ascii"), feature_version=(3, 4))
    for demo in ROOT.glob("demos/*.py"):
        ast.parse(demo.read_text("utf-8"), feature_version=(3, 8))
