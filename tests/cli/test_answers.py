"""The report of `gpa run`, and `gpa status` on a run's files."""

import json

import numpy as np
import pytest
from click.testing import CliRunner
from fits import fitted
from helpers import BOX, TESTS, bowl
from scipy.optimize import LinearConstraint, NonlinearConstraint

import gpa
from gpa import study
from gpa.cli import cli


def command(*words):
    return CliRunner().invoke(cli, list(map(str, words)))


def status(path):
    return json.loads(command("status", path, "--json").output)


def test_run_prints_the_report_of_a_weighted_fit():
    words = "run", "fits:misfit", "--least-squares", "--bounds=0:10,0:0.69", "--seed", 1
    words += "--max-evals", 300, "--sigma", 0.02, "--absolute-sigma", "--loss", "huber"
    fit = fitted(bounds=[(0, 10), (0, 0.69)], sigma=0.02, absolute_sigma=True, loss="huber")
    assert fit.warnings and fit.report() in command(*words).output
    shown = json.loads(command(*words, "--json").output)
    assert (shown["stderr"], shown["minima"][0]["x"]) == (fit.stderr.tolist(), fit.x.tolist())
    assert "write 0.1" in command(*words, "--sigma", "wide").output


def test_a_study_takes_a_fits_options(tmp_path):
    problem = {"objective": "fits:misfit", "bounds": "0:10,0:5", "least_squares": True}
    options = {"out": tmp_path, "methods": "auto", "runs": 1, "max_evals": 200, "workers": 1}
    [record] = study.sweep(problems=[problem | {"sigma": 0.1}], **options).records
    assert record["fun"] == pytest.approx(100 * fitted().fun)
    with pytest.raises(ValueError, match="sigma"):
        study.sweep(problems=[problem | {"sigma": 0.2}], **options)


def fragile(p):
    return bowl(np.array([*p.values()])) if p["value"] < 3 else 1 / 0


@pytest.mark.parametrize(
    "options",
    [
        {},
        {"maximize": True, "method": "degpa"},
        {"constraints": LinearConstraint([1, 1, 0], ub=-4)},
        {"constraints": NonlinearConstraint(lambda p: p["a,b"], -5, -2, keep_feasible=True)},
    ],
)
@pytest.mark.parametrize("kind", ["record", "checkpoint"])
def test_status_follows_a_run_while_it_goes_on(kind, options, tmp_path):
    path, seen = tmp_path / "file", []

    def look(result):
        if result.nfev > 45 and not seen:
            seen.append((status(path), result.nfev))

    bounds = dict(zip(["a,b", "value", "=c"], BOX, strict=False))
    options = options | {kind: path, "on_error": "worst", "seed": 1, "x0": [-3, 4, 0]}
    result = gpa.minimize(
        fragile, bounds, max_evals=70, checkpoint_every=0, callback=look, **options
    )
    [(early, nfev)], found = seen, status(path)
    assert 0 < early["nfev"] <= nfev and early["fun"] is not None
    assert [found[key] for key in ("nfev", "nfail", "fun", "params")] == [
        70,
        result.nfail,
        result.fun,
        result.params,
    ]
    assert "ZeroDivisionError" in found["first_failure"] and found["caveat"] is None
    assert f"{result.fun:.15g}" in command("status", path).output


def test_a_row_that_is_being_written_is_left_out(tmp_path):
    fitted(record=(path := tmp_path / "r.csv"), max_evals=30)
    path.write_bytes(torn := path.read_bytes()[:-6])
    assert status(path)["nfev"] == 29 and path.read_bytes() == torn
    path.write_bytes(torn + b"\n")
    assert "line 31, does not end with its check" in command("status", path).output


def test_status_reads_released_files_and_refuses_others(tmp_path):
    later = TESTS / "samples" / "release-0.2.0" / "later"
    assert "does not say whether its run maximises" in status(later / "maximize.csv")["caveat"]
    assert status(later / "maximize.gpa")["fun"] == gpa.load(later / "maximize.gpa").result.fun
    for path, words in [(__file__, "not a record"), (tmp_path / "none", "does not exist")]:
        refusal = command("status", path)
        assert refusal.exit_code == 2 and words in refusal.output
