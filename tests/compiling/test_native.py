"""The native loop only accelerates: whatever happens to it, the numbers stay the same."""

import os
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytensor.tensor as pt
import pytest

from bayescens.compiling import vector
from bayescens.compiling.bulk import in_bulk
from bayescens.compiling.native import cache_folder, compiler_command

ROOT = Path(__file__).parents[2]
MEAN = """
import bayescens as bc
data = bc.TypeII(4, 3).observe([1, 2, 3])
print(round(bc.estimate(data, bc.Exponential()).params["scale"], 6))
"""


def python(*arguments, flags):
    environment = os.environ | {"PYTENSOR_FLAGS": flags}
    command = [sys.executable, *arguments]
    return subprocess.run(command, capture_output=True, text=True, env=environment, cwd=ROOT)


@pytest.mark.slow
def test_a_truncated_library_is_built_again(tmp_path):
    assert python("-c", MEAN, flags=f"base_compiledir={tmp_path}").stdout == "3.0\n"
    libraries = list(tmp_path.glob("bayescens_*/*"))
    assert libraries
    for path in libraries:
        path.write_bytes(path.read_bytes()[:3000])
    done = python("-c", MEAN, flags=f"base_compiledir={tmp_path}")
    assert (done.stdout, done.returncode) == ("3.0\n", 0)
    assert "NumPy" not in done.stderr
    assert all(path.stat().st_size > 3000 for path in tmp_path.glob("bayescens_*/*"))


@pytest.mark.parametrize(
    ("flags", "cause"),
    [("cxx=", "no C++ compiler"), ("gcc__cxxflags=--no-such-flag", "--no-such-flag")],
)
def test_a_missing_or_failing_compiler_is_reported_once_with_its_own_message(
    flags, cause, tmp_path
):
    done = python("-c", MEAN, flags=f"base_compiledir={tmp_path},{flags}")
    assert done.stdout == "3.0\n"
    assert done.stderr.count("runs its formulas on NumPy") == 1
    assert cause in done.stderr


@pytest.mark.parametrize(
    ("cxx", "flags", "words"),
    [
        (r'"C:\Program Files\mingw\g++.exe"', "", [r"C:\Program Files\mingw\g++.exe"]),
        ("/usr/bin/g++", " -m64  -I/x", ["/usr/bin/g++", "-m64", "-I/x"]),
        ("ccache g++", "", ["ccache", "g++"]),
    ],
)
def test_the_compiler_is_taken_as_pytensor_means_it(cxx, flags, words):
    assert compiler_command(cxx, flags) == words


def test_versions_of_python_share_a_cache_and_systems_do_not():
    def folder(system, python):
        return cache_folder(Path("base", f"compiledir_{system}-{python}-64"), python)

    assert folder("glibc2.36", "3.11.7") == folder("glibc2.36", "3.12.1")
    assert folder("glibc2.36", "3.11.7") != folder("glibc2.28", "3.11.7")
    assert cache_folder(Path("base", "mine"), "3.11.7") == Path("base", "bayescens_mine")


@pytest.mark.slow
def test_a_small_battery_passes_with_the_native_loop_turned_off():
    # In a process of its own, since each formula remembers that it has no loop.
    tests = [
        "tests/likelihood/test_graph.py::test_one_graph_gives_the_reference_s_estimate_and_posterior",
        "tests/likelihood/test_graph.py::test_every_kind_of_row_matches_scipy",
        "tests/likelihood/test_graph.py::test_the_compiled_derivatives_match_differences",
        "tests/classical/test_reference.py",
        "tests/families/test_custom.py::test_its_study_equals_the_built_in",
        "tests/families/test_custom.py::test_its_intervals_equal_the_built_in",
        "tests/bayes/test_fit.py::test_nuts_matches_the_reference_with_no_warning[pumps]",
    ]
    done = python(
        "-m", "pytest", "-q", "-p", "no:cacheprovider", "-k", "not Gamma", *tests, flags="cxx="
    )
    assert done.returncode == 0, done.stdout


SAME = """
import bayescens as bc
from bayescens.compiling import vector
print(bool(vector.flags()), *bc.estimate(bc.datasets.load("flood"), bc.Weibull()).params.values())
"""


@pytest.mark.slow
@pytest.mark.skipif(not vector.flags(), reason="this machine has no vector math to turn off")
def test_one_cache_serves_processors_with_and_without_vector_instructions(tmp_path, monkeypatch):
    flags = f"base_compiledir={tmp_path}"
    has_vectors, *with_them = python("-c", SAME, flags=flags).stdout.split()
    built = set(tmp_path.glob("bayescens_*/*"))
    found = np.show_config(mode="dicts")["SIMD Extensions"]["found"]
    monkeypatch.setenv("NPY_DISABLE_CPU_FEATURES", " ".join(found))
    still_has, *without = python("-c", SAME, flags=flags).stdout.split()
    assert (has_vectors, still_has) == ("True", "False")
    assert len(set(tmp_path.glob("bayescens_*/*")) - built) == len(built) > 0
    np.testing.assert_allclose(np.array(without, float), np.array(with_them, float), rtol=1e-12)


@pytest.mark.parametrize("name", ["exp", "expm1", "log", "log1p"])
def test_the_loop_gives_each_function_to_its_last_digits_over_the_whole_range(name):
    sizes = np.geomspace(5e-324, 1e308, 600)
    x = np.concatenate(
        [sizes, -sizes, np.linspace(-750, 712, 700), [0, -1, np.inf, -np.inf, np.nan]]
    )
    found = in_bulk(lambda _, x: getattr(pt, name)(x), None, x[None], [])[0]
    with np.errstate(all="ignore"):
        expected = getattr(np, name)(x.astype(np.longdouble)).astype(float)
    np.testing.assert_allclose(found, expected, rtol=5e-16, atol=5e-324)
