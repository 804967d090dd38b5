"""Variables that take one of some listed values."""

import csv
import enum
import itertools
import json
import sys
from fractions import Fraction

import numpy as np
import pytest
from helpers import GPA, bits, brisk, output
from scipy.optimize import Bounds, LinearConstraint, NonlinearConstraint

import gpa
from gpa import Choice, study

pytestmark = pytest.mark.filterwarnings("ignore:.*was made with another objective")
MATERIALS = {"steel": (1.0, 2), "brass": (1.2, 2.5), "glass": (0.5, 8), "nylon": (1.1, 1.5)}
SHEET = {"material": Choice(MATERIALS), "thickness": (0.5, 10)}
ODD = [1.5, "1.5", None, "None", True, "True", 1, -2, "", " a", "=1+1", "a,b", 'x"y', "two\nlines"]
ODD += ["é", "Mar1", (1, 2), [1, 2], {"k": 1}, b"x", float("inf"), "inf", "<a>", "'q'", "007"]


def sheet(p):
    """The best material is the worst one at the others' best thickness."""
    floor, thickness = MATERIALS[p["material"]]
    return floor + 0.1 * (p["thickness"] - thickness) ** 2


def never(p):
    raise AssertionError("no evaluation is due")


@pytest.mark.parametrize("seed", range(5))
def test_a_choice_whose_best_settings_differ(seed):
    result = gpa.minimize(sheet, SHEET, seed=seed, max_evals=80)
    assert result.params["material"] == "glass" and result.fun < 0.501


def test_the_answer_is_reported_by_its_value():
    result = gpa.minimize(sheet, SHEET, seed=1, max_evals=400)
    assert result.converged and not result.warnings and result.x == pytest.approx([2, 8])
    assert [m.params["material"] for m in result.minima][:2] == ["glass", "steel"]
    assert "material   glass" in result.report()
    assert gpa.minimize(sheet, SHEET, x0=result.x, max_evals=1).params == result.params


def test_the_order_of_listing_has_no_effect():
    runs = [
        gpa.minimize(sheet, SHEET | {"material": Choice(order)}, seed=1, max_evals=60)
        for order in (list(MATERIALS), sorted(MATERIALS), set(MATERIALS))
    ]
    assert len({repr(run.history) for run in runs}) == 1


@pytest.mark.parametrize("method", sorted(set(gpa.METHODS) - {"tuned"}))
def test_every_method_takes_a_choice(method):
    result = brisk(method).minimize(sheet, SHEET, seed=1, max_evals=1500)
    assert result.params["material"] in MATERIALS and result.fun < 1.01


@pytest.mark.parametrize("batch", [1, 4])
def test_no_combination_is_paid_for_twice(batch):
    seen, bounds = (
        [],
        {
            "a": Choice(["ab", "d", "e"]),
            "b": Choice([None, True, 2]),
            "c": Choice([*"xyzuv"]),
        },
    )
    result = gpa.Auto(batch=batch).minimize(
        lambda p: seen.append(str(p)) or hash(str(p)) % 97, bounds
    )
    assert (result.stop, result.nfev, len(set(seen))) == ("exhausted", 45, 45)


def test_the_last_evaluations_are_spent_though_every_swap_is_known():
    """Only swaps still fit into what is left."""
    bounds = {"a": Choice([True, False]), **dict.fromkeys("xyz", (-1, 1))}
    result = gpa.Auto(without=["model", "cma"]).minimize(
        lambda p: p["a"] + p["x"] ** 2 + p["y"] ** 2,
        bounds,
        constraints=NonlinearConstraint(lambda p: p["x"] + p["z"], 1, 1),
        max_evals=172,
        seed=1,
    )
    assert result.nfev == 172


def test_resistors_from_a_standard_series():
    steps = 1, 1.2, 1.5, 1.8, 2.2, 2.7, 3.3, 3.9, 4.7, 5.6, 6.8, 8.2
    series = [round(m * 10**e, 1) for m in steps for e in (2, 3, 4)]

    def error(x):
        return abs(x[0] / (x[0] + x[1]) - 0.3713) + 1e-7 * abs(x[0] + x[1] - 9000)

    results = [gpa.minimize(error, [Choice(series)] * 2, seed=s, max_evals=200) for s in range(5)]
    best = min(map(error, itertools.product(series, series)))
    assert np.median([result.fun for result in results]) == best
    assert all(error(result.x) == result.fun for result in results)


def test_an_ordered_choice_is_searched_by_its_order():
    sizes = [f"size {i * 7919 % 1000}" for i in range(1000)]
    bounds = {"a": Choice(sizes, ordered=True), "b": Choice(sizes, ordered=True)}
    result = gpa.minimize(
        lambda p: (sizes.index(p["a"]) - 123) ** 2 + (sizes.index(p["b"]) - 877) ** 2,
        bounds,
        seed=1,
        max_evals=100,
    )
    assert result.fun == 0


@pytest.mark.parametrize("kind", ["record", "checkpoint"])
def test_values_keep_their_type_in_files(kind, tmp_path):
    def f(p):
        return next(i for i, value in enumerate(ODD) if value is p["v"]) + 0.0

    options = {"seed": 1, kind: tmp_path / "file"}
    first = gpa.minimize(f, {"v": Choice(ODD)}, **options)
    assert bits(gpa.minimize(never, {"v": Choice(ODD)}, **options)) == bits(first)
    with pytest.raises(ValueError, match="from another run"):
        gpa.minimize(never, {"v": Choice([*ODD[:6], 1.0, *ODD[7:]])}, **options)
    assert "v = 1.5" in output([*GPA, "status", tmp_path / "file"])


def test_load_gives_the_values_back(tmp_path):
    bounds = {"v": Choice(ODD), "n": Choice([4, 1.5, 2]), "s": Choice([3, 1, 2], ordered=True)}
    run = gpa.DE(pop_size=200).start(bounds, seed=1, x0={"v": "None", "n": 4, "s": 1})
    points = run.ask()
    run.save(tmp_path / "run.gpa")
    assert repr(gpa.load(tmp_path / "run.gpa").ask()) == repr(points)
    assert {repr(p["v"]) for p in points} == set(map(repr, ODD))


def test_a_record_holds_text_as_text_and_survives_a_spreadsheet(tmp_path):
    path, bounds = tmp_path / "r.csv", {"v": Choice(ODD), "n": Choice([1.0, 2.5])}
    first = gpa.minimize(lambda p: len(repr(p)), bounds, seed=1, record=path)
    head, *rows = csv.reader(path.read_text().splitlines())
    assert len({row[0] for row in rows}) == len(ODD)
    assert not any(row[0].startswith(("=", "+", "@")) for row in rows)
    respelt = {"True": "TRUE", "1.0": "1", "2.5": "2,5", "1.5": "1,5"}
    with path.open("w", encoding="cp1252", newline="") as file:
        csv.writer(file, delimiter=";").writerows(
            [respelt.get(c, c) for c in r] for r in [head, *rows]
        )
    assert bits(gpa.minimize(never, bounds, seed=1, record=path)) == bits(first)


class Colour(enum.Enum):
    RED, GREEN = 1, 2


def test_values_may_be_any_objects(tmp_path):
    things = [np.sin, lambda x: 1, lambda x: -5, Colour.RED, object(), np.zeros(2), Fraction(1, 3)]
    bounds, path = {"thing": Choice(things)}, tmp_path / "run.gpa"
    result = gpa.minimize(
        lambda p: p["thing"] is not things[2], bounds, x0={"thing": things[5]}, checkpoint=path
    )
    assert result.params["thing"] is things[2] and result.nfev == len(things)
    with pytest.raises(ValueError, match=r"bounds\['thing'\].*give the run's bounds"):
        gpa.load(path)
    assert gpa.load(path, bounds=bounds).result.params["thing"] is things[2]


def test_choices_in_constraints_fits_and_on_workers():
    t = np.linspace(0, 3, 20)
    laws = {
        "decay": lambda k: np.exp(-k * t),
        "wave": lambda k: np.cos(k * t),
        "line": lambda k: k * t,
    }
    bounds, data = {"law": Choice(laws), "k": (0, 5)}, np.cos(2 * t) + 0.01 * np.sin(40 * t)

    def residuals(p):
        return laws[p["law"]](p["k"]) - data

    fit = gpa.least_squares(residuals, bounds, seed=1, max_evals=200)
    assert (
        fit.params == {"law": "wave", "k": pytest.approx(2, abs=0.01)} and 0 < fit.stderr[1] < 0.01
    )
    low, high = gpa.profile(residuals, bounds, fit).intervals[1]
    assert low < fit.x[1] < high < low + 0.05
    options = {"constraints": NonlinearConstraint(lambda p: p["law"] == "wave", -1, 0.5), "seed": 1}
    other = gpa.least_squares(residuals, bounds, gpa.Auto(batch=2), max_evals=60, **options)
    assert other.params["law"] == "decay"
    shared = gpa.least_squares(
        residuals, bounds, gpa.Auto(batch=2), max_evals=60, workers=2, **options
    )
    assert bits(shared) == bits(other)


def test_vectorised_known_noisy_and_asynchronous():
    def columns(p):
        return np.where(p["material"] == "glass", 0, 1) + p["n"] + p["thickness"]

    result = gpa.minimize(
        columns, SHEET | {"n": Choice([3, 1])}, vectorized=True, seed=1, max_evals=99
    )
    assert result.fun == 1.5

    known = {"material": list(MATERIALS), "thickness": [2, 2, 8, 2]}
    result = gpa.minimize(sheet, SHEET, init=known, init_values=[1, 1.225, 0.5, 1.125], max_evals=1)
    assert result.params == {"material": "glass", "thickness": 8}

    draw = np.random.default_rng(1).normal
    result = gpa.minimize(
        lambda p: sheet(p) + draw(0, 0.1), SHEET, noisy=True, seed=1, max_evals=200
    )
    assert sheet(result.params) < 0.6

    run = gpa.Auto().start(SHEET, asynchronous=True, seed=1, max_evals=120)
    while not run.done:
        run.ask(4 - len(run.pending))
        run.tell([sheet(run.pending[-1])], points=[run.pending[-1]])
    assert run.result.fun < 0.501


def test_a_program_gets_text_as_one_argument(tmp_path):
    code = "import sys; print(int(sys.argv[1] != 'k omega; $x'))"
    bounds = {"flow": Choice(["laminar", "k omega; $x", 2])}
    result = gpa.minimize(gpa.Command([sys.executable, "-Sc", code, "{flow}"]), bounds)
    assert (result.params["flow"], result.fun) == ("k omega; $x", 0)
    with pytest.raises(ValueError, match=r"\{flow:.2f\} cannot write the value 'k omega"):
        gpa.minimize(gpa.Command([sys.executable, "{flow:.2f}"]), bounds)


def test_the_command_line_and_a_study_file(tmp_path):
    (tmp_path / "m.py").write_text("def f(p): return (p['m'] != '1.5') + ((p['w'] - 3) ** 2).sum()")
    flags = ["--bounds", "m=steel|1.5|'1.5'|None,w[1x2]=0:", "--x0", "m=None,w=1", "--seed", "1"]
    found = json.loads(
        output([*GPA, "run", f"{tmp_path}/m.py:f", *flags, "--max-evals", "200", "--json"])
    )
    assert found["params"] == {"m": "1.5", "w": [pytest.approx([3, 3], abs=1e-3)]}
    (tmp_path / "s.toml").write_text(
        'methods = ["auto"]\n[[problems]]\nobjective = "m.py:f"\nruns = 1\nmax_evals = 200\n'
        'bounds = { m = { choice = ["steel", 1.5, "1.5"] }, w = { low = 0, shape = [1, 2] } }\n'
        'x0 = { m = "steel", w = 1 }\n'
    )
    results = study.sweep(tmp_path / "s.toml", out=tmp_path / "out", workers=1)
    assert results.records[0]["fun"] < 1e-6


@pytest.mark.parametrize(
    ("given", "options", "words"),
    [
        (Choice([]), {}, r"bounds\['m'\] is an empty Choice"),
        (Choice(["a", "b", "a"]), {}, r"bounds\['m'\] has the value 'a' twice"),
        (Choice([1, 1.0]), {}, "twice"),
        (Choice(itertools.count()), {}, r"bounds\['m'\] has more than 10,000"),
        (["steel", "glass"], {}, r"bounds\['m'\].*gpa.Choice"),
        (Choice(["steel"]), {"x0": {"m": "steal", "k": 0}}, r"x0\['m'\].*did you mean 'steel'"),
        (Choice([1, 2]), {"x0": {"m": True, "k": 0}}, "not among the values"),
        (Choice([1, 5]), {"x0": [0, 0]}, r"x0\['m'\] = 0 is not among"),
        (Choice([1, 5]), {"init": [{"m": 2, "k": 0}]}, r"init\[0\]\['m'\]"),
        (
            Choice([1, 5]),
            {"constraints": LinearConstraint([1, 1], 0, 1)},
            r"linear in bounds\['m'\]",
        ),
        (Choice([1, 5]), {"constraints": Bounds(0, 1)}, r"linear in bounds\['m'\]"),
        (Choice([1, 5]), {"numerics": 2}, r"bounds\['m'\] is a Choice, which needs numerics 3"),
    ],
)
def test_bad_input_is_refused_by_name(given, options, words):
    with pytest.raises((ValueError, TypeError), match=words):
        gpa.minimize(never, {"m": given, "k": (0, 1)}, **options)


def test_text_needs_names_and_a_list():
    with pytest.raises(TypeError, match=r"bounds\[0\].*as a dict"):
        gpa.minimize(never, [Choice(["a", "b"])])
    with pytest.raises(TypeError, match="list of values"):
        Choice("steel")
