"""TOML and CSV files as people save them."""

import pytest
from helpers import GPA, output, run

from gpa import study

TOML = """\
seed = 7
runs = 2
suite = "soco"
dims = [10, 20]
functions = "1-2,f9"

[[methods]]
name = "de"
label = "DÉ"
pop_size = 20
grid = { F = [0.3, 0.6] }

[[problems]]
objective = "model.py:cost"
bounds = [-5, 5]
dim = 3
"""
CSV = "algorithm,suite,function,dim,mean\nMoé,soco,1,50,1.5e-3\nMoé,cec2013,2,30,1234.5\n"
MEANS = {"Moé": {("soco", 1, 50): 1.5e-3, ("cec2013", 2, 30): 1234.5}}


@pytest.fixture
def saved(tmp_path):
    (tmp_path / "model.py").write_text("def cost(x):\n    return x @ x\n")

    def save(text, encoding="utf-8"):
        (tmp_path / "file").write_bytes(text.encode(encoding))
        return tmp_path / "file"

    return save


@pytest.mark.parametrize(
    ("text", "encoding"),
    [
        (TOML, "utf-8"),
        (TOML.replace("\n", "\r\n\r\n"), "utf-8-sig"),
        (TOML.replace(" = ", "\xa0= "), "utf-16"),
        (TOML.replace("É", "E\N{COMBINING ACUTE ACCENT}"), "utf-16-le"),
        (
            TOML.replace("seed", "Seed")
            .replace("[methods]", "[METHODS]")
            .replace("pop_size", "Pop_Size")
            .replace('"de"', '"DE"')
            .replace("F =", "f ="),
            "utf-8",
        ),
    ],
)
def test_study_files(saved, text, encoding):
    read = study.read_study(saved(text, encoding))
    assert [(e.label, e.method.F, e.method.pop_size) for e in read.entries] == [
        ("DÉ F=0.3", 0.3, 20),
        ("DÉ F=0.6", 0.6, 20),
    ]
    assert [case.key for case in read.cases[2:]] == [
        ("soco", 9, 10),
        *(("soco", f, 20) for f in (1, 2, 9)),
        ("own", "cost", 3),
    ]
    assert (read.seed, len(read)) == (7, 28)


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("runs", "rnus", "did you mean 'runs'"),
        ("pop_size", "popsize", "did you mean 'pop_size'"),
        ("F =", "FF =", "did you mean 'F'"),
        ("bounds", "bonds", "did you mean 'bounds'"),
        ('"de"', '"dee"', "did you mean 'de'"),
        ('"soco"', "“soco”", "curly quotes"),
        ("runs = 2", "runs = 2\nRuns = 3", "'runs' twice"),
        ("runs = 2", "runs = 1000000000000", "14,000,000,000,000 runs"),
        (
            "F = [0.3, 0.6]",
            ", ".join(f"{k} = {list(range(999))}" for k in ("F", "CR")),
            "998,001 points",
        ),
        ("[0.3, 0.6]", "[0.3, 0.3]", "two methods have the label"),
        ("[0.3, 0.6]", "0.3", "must give a list"),
        ("1-2,f9", "1-20", "no function 20"),
        ("model.py", "absent.py", "there is no file"),
    ],
)
def test_bad_studies_are_refused_before_any_run(saved, tmp_path, old, new, message):
    with pytest.raises((TypeError, ValueError), match=message):
        study.sweep(saved(TOML.replace(old, new)), out=tmp_path / "out")
    assert not (tmp_path / "out").exists()


@pytest.mark.parametrize(
    ("text", "encoding"),
    [
        (CSV, "utf-8"),
        (CSV.replace("\n", "\r\n"), "utf-8-sig"),
        (CSV.replace(",", "\t"), "utf-16"),
        ("sep=;\n" + CSV.replace(",", ";").replace(".", ","), "utf-8"),
        ("My results, 2026\n\n" + CSV.replace("\n", "\n,,,,\n\n"), "utf-8"),
        (
            CSV.replace("algorithm", " Method ")
            .replace("dim", "DIM")
            .replace("soco,1", "SOCO, F1")
            .replace("cec2013", "CEC-2013"),
            "utf-8",
        ),
        (CSV.replace("1234.5", '"1,234.5"'), "utf-8"),
        (CSV.replace(",", ";").replace("1.5e", "1,5e").replace("1234.5", "1\xa0234,5"), "utf-8"),
        (CSV + "Moé,soco,3,50,n/a\n", "utf-8"),
        (
            "method,suite,function,dim,run,error\nMoé,soco,1,50,0,1e-3\nMoé,soco,1,50,1,2e-3\nMoé,cec2013,2,30.0,0,1234.5",
            "utf-8",
        ),
    ],
)
def test_result_files(saved, text, encoding):
    assert study.read_means(saved(text, encoding)) == MEANS


@pytest.mark.parametrize(
    ("text", "encoding", "message"),
    [
        (CSV, "cp1252", "line 2: this is not UTF-8"),
        (CSV.replace("mean", "average"), "utf-8", "no header with the column mean"),
        (CSV.replace("1234.5", "1234,5"), "utf-8", "line 3: there are more cells"),
        (CSV.replace("1234.5", '"1,234"'), "utf-8", "line 3: cannot tell the decimal mark"),
        (
            CSV.replace(",", ";").replace("1.5e", "1,5e").replace("1234.5", "1.234"),
            "utf-8",
            "line 3: cannot tell",
        ),
        (CSV.replace("1234.5", "lots"), "utf-8", "line 3: the mean 'lots'"),
        (CSV.replace("soco", "gtop"), "utf-8", "line 2: the suite 'gtop'"),
        (CSV + "Moé,soco,1,50,9\n", "utf-8", "line 4: .* given twice"),
    ],
)
def test_ambiguous_result_files_name_the_cause(saved, text, encoding, message):
    with pytest.raises(ValueError, match=message):
        study.read_means(saved(text, encoding))


def test_the_thesis_figures_ship():
    assert study.thesis_means()["GPALS-DE_0.5"]["soco", 8, 50] == 306


def test_search_options_reach_the_run(saved, tmp_path):
    text = 'methods = ["auto"]\nruns = 1\n[[problems]]\nobjective = "model.py:cost"\n'
    text += "bounds = [1e-6, 5]\ndim = 2\ntol = 1e-3\nlog_scale = true\n"
    output([*GPA, "sweep", saved(text), "--out", tmp_path / "out", "--workers", "1"])
    [row] = study.load(tmp_path / "out").to_frame().itertuples()
    assert row.nfev < 10_000
    refused = run([*GPA, "sweep", saved(text.replace("1e-6", "0")), "--out", tmp_path / "other"])
    assert refused.returncode == 2
    assert "log_scale is set for bounds[0]" in refused.stderr
