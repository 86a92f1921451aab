"""An output replaces our own earlier output of its kind, or an empty file, and nothing else."""

import io
import json
import shutil
from pathlib import Path

import pytest
import xarray as xr
from matplotlib.figure import Figure

import bayescens as bc
from bayescens.cli.outputs import save_figure
from bayescens.data.life_data import labelled
from bayescens.support import file_kinds
from bayescens.support.files import require_writable
from tests.cli.test_commands import run

STORED = Path(__file__).parents[1] / "stored"
STUDY = STORED / "study-format-1.toml"
RIG = "hours,status,count\n230,F,1\n340,F,1\n480,F,1\n650,F,1\n790,F,1\n1000,S,30\n"
KINDS = {name: x for name, x in vars(file_kinds).items() if isinstance(x, file_kinds.FileKind)}
del KINDS["CHECKPOINT_PART"]


def picture(kind, size=(6.4, 4.8)):
    buffer = io.BytesIO()
    Figure(figsize=size).savefig(buffer, format=kind, dpi=150)
    return buffer.getvalue()


@pytest.fixture(scope="module")
def fit():
    return bc.fit(bc.datasets.load("flood"), bc.Weibull(), random_seed=1)


@pytest.fixture(scope="module")
def study():
    truth = bc.Weibull().at(shape=2, scale=10)
    schemes = {"a | b": bc.TypeII(10, 5), "some fail": bc.TypeI(5, 5)}
    return bc.run_study(truth, schemes, ["mle", "lse"], 20, random_seed=1, joint="wald")


@pytest.fixture(scope="module")
def ours(fit, study, tmp_path_factory):
    """A file of each kind, by its path, with the name of that kind."""
    folder = tmp_path_factory.mktemp("ours")
    (folder / "rig").write_text(RIG)
    bc.save(fit, folder / "fit")
    bc.write_report(fit, folder / "report")
    study.to_markdown(folder / "markdown", ["coverage", "length"])
    study.to_latex(folder / "latex")
    for out in ("all.nc", "tables"):
        assert not run("study", STUDY, "--replications", 3, "--out", folder / out).exit_code
    for out, more in (("plain.csv", ["--side", "upper"]), ("costs.csv", ["--cost", 5])):
        words = ["--horizon", 2, "--seed", 1, "--out", folder / out, *more]
        assert not run("forecast", folder / "rig", *words).exit_code
    for suffix in ("png", "svg", "pdf"):
        save_figure(str(folder / f"marked.{suffix}"), lambda ax: ax.figure.set_figheight(7))
        (folder / f"unmarked.{suffix}").write_bytes(picture(suffix, (6.4, 4.6)))
    patterns = {
        "SAVED_FIT": ["fit"],
        "REPORT": ["report"],
        "PICTURE": ["*marked.*"],
        "FORECAST_TABLE": ["*.csv"],
        "STUDY_TABLE": ["tables/table.csv"],
        "STUDY_FAILURES": ["tables/failures.csv"],
        "STUDY_MARKDOWN": ["markdown", "tables/table.md"],
        "STUDY_LATEX": ["latex", "tables/table.tex"],
        "STUDY_ESTIMATES": ["all.nc"],
    }
    found = {path: name for name, own in patterns.items() for x in own for path in folder.glob(x)}
    assert set(found.values()) == set(KINDS)
    stored = dict.fromkeys(STORED.rglob("*.nc"), "SAVED_FIT")
    return found | stored | {STORED / "every-family-study.nc": "STUDY_ESTIMATES"}


def kinds_that_replace(content, tmp_path):
    path = tmp_path / "file"
    path.write_bytes(content)
    found = []
    for name, kind in KINDS.items():
        try:
            require_writable(path, kind)
            found.append(name)
        except bc.DataError:
            pass
    return found


def test_each_output_is_replaced_by_its_own_kind_alone(ours, tmp_path):
    for path, kind in ours.items():
        assert kinds_that_replace(path.read_bytes(), tmp_path) == [kind], path
    assert kinds_that_replace(b"", tmp_path) == list(KINDS)


def test_text_with_the_line_ends_of_windows_is_still_ours(ours, tmp_path):
    for path, kind in ours.items():
        if kind not in ("SAVED_FIT", "STUDY_ESTIMATES", "PICTURE"):
            assert kinds_that_replace(path.read_bytes().replace(b"\n", b"\r\n"), tmp_path) == [kind]


def test_other_files_are_replaced_by_nothing(study, tmp_path):
    xr.Dataset({"estimate": ("x", [1.0])}).to_netcdf(tmp_path / "x.nc", engine="h5netcdf")
    texts = [
        RIG,
        "\n",
        "horizon,estimate,lower,upper,my notes\n1,2,3,4,x\n",
        "<!DOCTYPE html>\n<html><body><p>Fitted with bayescens 0.1</p></body></html>",
        "**Results**\n\n| scheme | mle |\n| --- | --- |\n| a | 1 |\n",
        study.to_markdown() + "\nMy conclusions.\n",
        "\\section{Results}\n" + study.to_latex(),
        study.to_latex() + "My conclusions.\n",
    ]
    others = [(tmp_path / "x.nc").read_bytes(), b"\x89HDF and no more", b"PK\x03\x04\xff\xfe"]
    for content in [*map(str.encode, texts), *others, *map(picture, ("png", "svg", "pdf"))]:
        assert kinds_that_replace(content, tmp_path) == [], content[:50]


def test_python_s_writers_leave_the_data_whole_and_write_once_it_is_gone(fit, study, tmp_path):
    path, link = tmp_path / "rig.csv", tmp_path / "link"
    link.symlink_to(path)
    with pytest.raises(bc.DataError, match="is not a report"):
        bc.write_report(fit, shutil.copy(STUDY, path))
    for write in (lambda x: bc.save(fit, x), study.to_csv, study.to_markdown, study.to_latex):
        path.write_text(RIG)
        for name in (path, link):
            with pytest.raises(bc.DataError, match=f"{name.name} exists, .* delete that file"):
                write(name)
        assert path.read_text() == RIG
        path.unlink()
        write(path)
        write(path)


@pytest.mark.parametrize(
    ("words", "name"),
    [
        ("fit IN --family weibull --save", "x.nc"),
        ("fit IN --family weibull --report", "x.html"),
        ("read IN --plot", "x.png"),
        ("compare IN --plot", "x.svg"),
        ("forecast IN --horizon 1 --plot", "x.pdf"),
        ("forecast IN --horizon 1 --out", "x.csv"),
        *(("study STUDY --out", f"x.{suffix}") for suffix in ("csv", "md", "tex", "nc")),
        ("study STUDY --out", "failures.csv"),
    ],
)
def test_a_command_refuses_before_it_reads_or_computes(words, name, tmp_path, monkeypatch):
    monkeypatch.setattr(bc, "run_study", None)
    (tmp_path / name).write_text(RIG)
    out = tmp_path if name == "failures.csv" else tmp_path / name
    result = run(*(STUDY if word == "STUDY" else word for word in words.split()), out)
    assert (result.exit_code, (tmp_path / name).read_text()) == (2, RIG)
    assert f"{name} exists" in result.stderr


@pytest.mark.parametrize("content", [{"title": "mine"}, {"format": "csv"}, {"format": 1}, [1]])
def test_a_checkpoint_leaves_another_program_s_study_json(content, tmp_path):
    (tmp_path / "study.json").write_text(json.dumps(content))
    with pytest.raises(bc.DataError, match="is not ours"):
        bc.run_study(bc.Exponential().at(scale=1), bc.Complete(5), "mle", 5, checkpoint=tmp_path)
    assert [json.loads(path.read_text()) for path in tmp_path.iterdir()] == [content]


@pytest.mark.filterwarnings("ignore::bayescens.InferenceWarning")
def test_outputs_name_a_source_and_not_its_folders(tmp_path):
    samples = []
    for name in ("recall; 2024/rig.csv", "secret client/rig.csv"):
        (path := tmp_path / name).parent.mkdir()
        path.write_text("hours,status,temp\n5,F,20\n7,F,30\n8,F,20\n9,S,30")
        samples.append(bc.read(path))
    fit = bc.fit(bc.concat(samples), bc.Weibull(), None, 50, 2, 1)
    bc.save(fit, tmp_path / "fit.nc")
    bc.write_report(fit, tmp_path / "report.html")
    for name in ("fit.nc", "report.html"):
        content = (tmp_path / name).read_bytes()
        assert b"rig.csv: " in content
        assert not any(x.encode() in content for x in (tmp_path.name, "recall", "secret"))


@pytest.mark.filterwarnings("ignore::bayescens.InferenceWarning")
@pytest.mark.parametrize("folder", ["/home/secret/", "C:\\Users\\secret\\", "../secret/"])
def test_a_path_that_an_older_fit_holds_is_not_handed_on(folder, tmp_path):
    source = f"{folder}rig.xlsx, sheet 'A': time from column 'h/unit'"
    data = labelled(bc.Complete(3).observe([5, 7, 8]), source=source)
    bc.save(bc.fit(data, bc.Weibull(), None, 50, 2, 1), tmp_path / "old.nc")
    bc.save(bc.load(tmp_path / "old.nc"), tmp_path / "new.nc")
    assert bc.load(tmp_path / "new.nc").data.source == source.removeprefix(folder)
