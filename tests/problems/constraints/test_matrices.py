"""Matrices that are mostly zeros: the same bits and files as in full, without the memory."""

import json
import shutil
import warnings

import numpy as np
import pytest
import released_linear as released
from helpers import bits, bowl
from hypothesis import given
from hypothesis import strategies as st
from scipy import sparse
from scipy.optimize import LinearConstraint

import gpa
from gpa import _core
from gpa.problems.constraints.matrices import SparseMatrix, as_matrix

RELEASED = json.loads((released.FOLDER / "results.json").read_text())
FORMATS = ["coo", "csr", "csc", "lil", "dok", "bsr", "dia"]


def chain(dim):
    return sparse.diags([1.0, -1.0], [0, 1], shape=(dim - 1, dim), format="csr")


@given(st.integers(0, 2**32), st.sampled_from(FORMATS), st.sampled_from([float, np.float32, bool]))
@pytest.mark.filterwarnings("ignore::scipy.sparse.SparseEfficiencyWarning")
def test_a_sparse_matrix_has_the_bits_of_its_full_form(seed, form, dtype):
    rng = np.random.default_rng(seed)
    places = rng.choice(rng.integers(0, 40 * 50, 40), 90)  # with repeats, which add up
    entries = rng.normal(size=90).astype(dtype)
    given = sparse.coo_array((entries, np.divmod(places, 50)), (40, 50)).asformat(form)
    matrix, columns = as_matrix("A", given, 50), given.toarray().T.astype(float)
    assert isinstance(matrix, SparseMatrix) and matrix == as_matrix("A", columns.T, 50)
    points = rng.normal(size=(5, 50))
    assert matrix.times(points).tobytes() == _core.multiply(points, columns).tobytes()
    assert b"".join(matrix.text()).decode() == json.dumps(columns.tolist())


@pytest.mark.parametrize("form", [np.array, sparse.coo_matrix])
@pytest.mark.parametrize("name", released.MATRICES)
def test_runs_have_the_released_bits(name, form):
    assert released.results_of(name, form) == RELEASED[name]


def test_what_the_release_stored_in_full_goes_on(tmp_path):
    folder = shutil.copytree(released.FOLDER, tmp_path / "linear")
    record, counts = (folder / "record.csv").read_bytes(), []
    with warnings.catch_warnings():
        warnings.simplefilter("error")
        assert bits(released.stored_run(record=folder / "record.csv")) == RELEASED["stored"]
        result = released.stored_run(
            checkpoint=folder / "half.gpa", callback=lambda result: counts.append(result.nfev)
        )
        assert released.sweep(folder / "sweep", 2)[:1] == RELEASED["sweep"]
    assert (folder / "record.csv").read_bytes().splitlines()[1:] == record.splitlines()[1:]
    assert (bits(result), counts) == (RELEASED["stored"], [36, 48])


@pytest.mark.parametrize("file", ["record", "checkpoint"])
def test_a_new_file_never_spells_out_the_zeros(file, tmp_path, monkeypatch):
    def solve(sign):
        options = {"constraints": LinearConstraint(sign * chain(2000), ub=0), file: tmp_path / file}
        return gpa.DE(pop_size=5).minimize(np.sum, [(0, 1)] * 2000, seed=1, max_evals=10, **options)

    monkeypatch.delattr(SparseMatrix, "text")
    monkeypatch.delattr(SparseMatrix, "in_full")
    assert bits(solve(1)) == bits(solve(1))
    with pytest.raises(ValueError, match="another run.*constraints"):
        solve(-1)


@pytest.mark.parametrize("file", ["record", "checkpoint"])
def test_a_file_knows_its_sparse_matrix(file, tmp_path):
    def solve(matrix, budget, **options):
        constraint, method = LinearConstraint(matrix, ub=0), gpa.DE(pop_size=10)
        options |= {"constraints": constraint, "seed": 1, "max_evals": budget}
        return method.minimize(bowl, [(0, 1)] * 60, **options)

    stored, other = {file: tmp_path / file}, chain(60)
    solve(chain(60), 20, **stored)
    other[58, 59] = -2
    with pytest.raises(ValueError, match="another run.*constraints"):
        solve(other, 20, **stored)
    assert bits(solve(chain(60).toarray(), 40, **stored)) == bits(solve(chain(60), 40))


@pytest.mark.parametrize("bad", [chain(59), chain(60) * np.nan, chain(60) * 1j])
def test_a_bad_sparse_matrix_is_refused(bad):
    with pytest.raises((ValueError, TypeError), match=r"constraints\[0\].A must"):
        gpa.minimize(bowl, [(0, 1)] * 60, constraints=LinearConstraint(bad, ub=0))


def test_a_sparse_row_that_is_out_of_reach_is_found():
    limits = np.where(np.arange(1999) == 700, -1.5, 0)
    constraint = LinearConstraint(chain(2000), ub=limits)
    result = gpa.minimize(bowl, [(0, 1)] * 2000, constraints=constraint)
    assert (result.stop, result.nfev, result.x.nonzero()[0].tolist()) == ("infeasible", 0, [701])


def test_constraints_whose_full_matrices_would_fill_any_memory():
    dim = 100_000
    sums = LinearConstraint(sparse.kron(sparse.eye(1000), np.ones((1, 100)), "csr"), 50, 50)
    constraints = [LinearConstraint(chain(dim), ub=1), sums]
    options = {"constraints": constraints, "seed": 1, "max_evals": 10}
    result = gpa.DE(pop_size=5).minimize(np.std, [(0, 1)] * dim, **options)
    assert result.success and abs(sums.A @ result.x - 50).max() < 1e-10
