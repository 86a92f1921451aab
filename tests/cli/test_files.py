"""The commands never destroy the user's files, and never lose their own outputs."""

import inspect
import os
import shutil
import subprocess
import sys
from pathlib import Path

import pytest
from typer.main import get_command

import bayescens as bc
from bayescens.cli import app
from tests.cli.test_commands import run, strict

CASES = Path(__file__).parents[1] / "reading/cases"
STUDY = Path(__file__).parents[1] / "stored/study-format-1.toml"
TABLE = "time,oven\n1,A\n2,A\n4,B\n7,B\n9,B\n"


def shell(command, folder):
    line = command.replace("bayescens", f'"{sys.executable}" -m bayescens')
    return subprocess.run(line, shell=True, cwd=folder, capture_output=True, text=True)


@pytest.mark.parametrize(
    "command",
    [
        "bayescens fit - --family weibull --save in.csv < in.csv",
        "cat in.csv | bayescens fit - --family weibull --report in.csv",
        "bayescens fit in.csv --family weibull --save hard.csv",
        "bayescens fit soft.csv --family weibull --report ./in.csv",
        "bayescens read in.csv >> hard.csv",
        "bayescens fit in.csv --family weibull --save out --report ./out",
        "bayescens fit in.csv --family weibull --report out > out",
    ],
)
@pytest.mark.slow
def test_no_output_overwrites_the_input_or_another_output(command, tmp_path):
    (tmp_path / "in.csv").write_text(TABLE)
    os.link(tmp_path / "in.csv", tmp_path / "hard.csv")
    (tmp_path / "soft.csv").symlink_to("in.csv")
    done = shell(command, tmp_path)
    assert (done.returncode, (tmp_path / "in.csv").read_text()) == (2, TABLE)
    assert "the same file" in done.stderr


def test_the_home_folder_is_compared_once_expanded(tmp_path, monkeypatch):
    monkeypatch.setenv("HOME", str(tmp_path))
    (tmp_path / "h.csv").write_text(TABLE)
    assert (
        "the same file" in run("fit", "~/h.csv", "--family", "weibull", "--save", "~/h.csv").stderr
    )
    assert (tmp_path / "h.csv").read_text() == TABLE


@pytest.mark.parametrize(("name", "out"), [("s.md", "s.md"), ("failures.csv", ".")])
def test_a_study_does_not_overwrite_its_own_file(name, out, tmp_path):
    shutil.copy(STUDY, tmp_path / name)
    assert "the same file" in run("study", tmp_path / name, "--out", tmp_path / out).stderr
    assert (tmp_path / name).read_bytes() == STUDY.read_bytes()


@pytest.mark.slow
def test_a_closed_pipe_loses_no_file_and_no_warning(tmp_path):
    (tmp_path / "in.csv").write_text(TABLE)
    done = shell("bayescens fit in.csv --family weibull --seed 1 --save fit.nc | true", tmp_path)
    assert "'oven' was not used" in done.stderr
    assert "Traceback" not in done.stderr
    assert (tmp_path / "fit.nc").exists()
    shell(f'bayescens study "{STUDY}" --replications 5 --out tables | true', tmp_path)
    assert len(list((tmp_path / "tables").iterdir())) == 4


@pytest.mark.skipif(not Path("/proc/self").is_dir(), reason="needs a folder that nobody can write")
@pytest.mark.parametrize(
    "arguments",
    [
        ["fit", CASES / "duration.csv", "--family", "weibull", "--save", "/proc/./self/x.nc"],
        ["study", STUDY, "--out", "/proc/./self/x"],
    ],
)
def test_an_unwritable_folder_is_named_as_typed(arguments):
    result = run(*arguments)
    assert result.exit_code == 2
    assert result.stderr.startswith(f"{arguments[-1]} cannot be written")


@pytest.mark.parametrize("command", ["read", "fit", "compare"])
def test_every_option_of_read_is_on_the_command_line(command):
    flags = {option.name for option in get_command(app).commands[command].params}
    assert set(inspect.signature(bc.read).parameters) - flags == {"source"}


def test_read_shows_each_row_with_its_place_in_the_file():
    lines = [
        " ".join(line.split()) for line in run("read", CASES / "readout.csv").stdout.split("\n")
    ]
    for line in ("Layout readout", "fail failures", "3 6 failed between 100 and 200"):
        assert line in lines
    found = strict(run("read", "-", "--units", 9, "--json", stdin="time\n7\n3").stdout)
    assert [(row["row"], row["upper"], row["count"]) for row in found["rows"]] == [
        (3, 3, 1),
        (2, 7, 1),
        (None, "inf", 7),
    ]


@pytest.mark.parametrize(
    "codes",
    [
        ["--codes=-1=left,0=failed, 1=survived"],
        ["--codes", "-1=left", "--codes", "0=failed", "--codes", "1=survived"],
        ["--codes", '{"-1": "left", "0": "failed", "1": "survived"}'],
    ],
)
def test_codes_on_the_command_line(codes):
    found = strict(run("read", "-", *codes, "--json", stdin="time,k\n1,-1\n2,0\n3,1").stdout)
    assert [(row["lower"], row["upper"]) for row in found["rows"]] == [(0, 1), (2, 2), (3, "inf")]


@pytest.mark.parametrize(("flag", "days"), [("--dayfirst", 31), ("--no-dayfirst", 1)])
def test_the_order_of_day_and_month_on_the_command_line(flag, days):
    found = run("read", "-", flag, "--json", stdin="start,end\n01/01/2022,01/02/2022")
    assert strict(found.stdout)["rows"][0]["upper"] == days


def test_version():
    assert run("--version").stdout == f"bayescens {bc.__version__}\n"
