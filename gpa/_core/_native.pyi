from collections.abc import Callable, Iterable, Mapping, Sequence
from typing import Any, Literal

from numpy.typing import ArrayLike

from gpa._util.types import Array, Measures, Stored

PATH: str
PATHS: tuple[str, ...]
INFEASIBLE: float
FAILED: float
AT_CAP: int
CONVERGED: int
MOST_LEVELS: int

def word(key: int, position: int) -> int:
    """The 64-bit word at `position` under `key`. Any word can serve as a key."""

def sample(distribution: Literal["uniform", "normal", "cauchy"], key: int, count: int) -> Array: ...
def apply(
    function: Literal["sin", "cos", "exp", "log", "pow"], x: ArrayLike, y: ArrayLike | None = None
) -> Array:
    """One of the core's own elementary functions, on the flattened input."""

def multiply(a: ArrayLike, b: ArrayLike) -> Array:
    """A matrix product with the same bits on every CPU."""

def row_sums(block: ArrayLike) -> Array:
    """Added from left to right, where the order of NumPy's `sum` depends on the CPU."""

def length(row: ArrayLike) -> Any:
    """In the same bits on every CPU, and safe from overflow. It is NumPy's kind of number, so a
    division by it never raises."""

def embed(out: Array, first: int, base: Array, columns: ArrayLike, values: Array) -> int:
    """Fills rows of `out` from `first` on, as far as they go: each is `base`, with a row of
    `values` in these columns. Returns the number of the next row."""

def inverse_factor(matrix: Array) -> Array | None:
    """L⁻¹, where the matrix is L Lᵀ and L is lower triangular; None if there is no such L."""

def score(value: float, violation: float = 0) -> float:
    """A point's place on the one scale that engines rank by; see csrc/score.h."""

def scores(values: ArrayLike, violations: ArrayLike) -> Array: ...
def shortest_step(normals: Array, low: Array, high: Array, ceiling: float) -> tuple[Array, Array]:
    """The step and the multipliers of a `gpa_qp` with no objective; see csrc/kernels.h."""

class SparseRows:
    def __init__(self, starts: Any, columns: Any, values: Array, dim: int, entry: int = 1) -> None:
        """A `gpa_sparse`, whose entries each have this many numbers."""

    def times(self, points: Array) -> Array:
        """points @ matrix.T, with the bits that `multiply` gives."""

class Flat:
    def __init__(self, group_starts: Any, numbers: Any, *parts: SparseRows | Array) -> None:
        """A `gpa_flat`, whose parts follow in the order of csrc/linear.h."""

    def project(self, points: Array) -> Array:
        """The nearest points of it."""

def point_keys(points: Array) -> Any:
    """A 64-bit key for each row."""

def find_keys(table: Any, stored: Any, wanted: Any, first: int = -1) -> Any:
    """The place in `stored` of each wanted key, or -1. `table` is their hash table, with -1 in its
    free slots. Given `first`, keys that it lacks are entered as stored from that place on."""

def measure(scores: ArrayLike) -> Measures: ...
def new_tuner(
    rows: Sequence[Sequence[float]], centres: Array, size: int, dim: int, pace: float
) -> Array:
    """From each parameter's kind, low and high, and the centres of all their coordinates."""

def tuned_values(tuner: Array) -> tuple[list[float], list[float]]:
    """Each parameter's value for the next generation, and its centre."""

def tune(
    tuner: Array, points: Array, scores: Array, lower: Array, upper: Array, left: float, key: int
) -> Array:
    """The tuner once it has seen these members, with so many generations `left`."""

def new_model(dim: int) -> Array: ...
def propose(
    model: Array,
    points: Array,
    scores: Array,
    outputs: Array,
    frame: Array,
    limits: Array,
    wanted: int,
    key: int,
) -> tuple[Array, Array]:
    """The model's next state, and its points. Points beyond those with `outputs` are pending."""

class Function:
    def attempt(self, points: Array, seconds: float) -> tuple[tuple[Array], BaseException | None]:
        """One block with the values of the first rows: all, or those done when `seconds` ran out or
        the function raised. The second item is its exception."""

class PythonFunction(Function):
    def __init__(
        self,
        function: Callable[..., Any],
        args: tuple[Any, ...],
        vectorized: bool,
        convert: Callable[..., Any],
    ) -> None:
        """`convert` gets what is not plainly a value: `(value)`, or `(values, count)`."""
    def gather(self, points: Array, seconds: float) -> tuple[list[Any], BaseException | None]:
        """Like `attempt`, but with what each call returned, after `convert(returned)`."""

class Check:
    def __init__(
        self,
        matrix: Array | SparseRows | None,
        function: PythonFunction | None,
        reader: Any,
        lower: Array,
        upper: Array,
        tolerance: Array,
    ) -> None:
        """A constraint for `evolve`. `reader` gets whatever `function` returns but floats."""

class ThreadPool:
    """Threads that share the rows of short batches, wherever that pays."""

    def __init__(self, threads: int) -> None: ...
    @property
    def shared(self) -> int:
        """The number of batches that helpers have been offered."""

    def close(self) -> None: ...

class CompiledFunction(Function):
    def among(self, threads: ThreadPool) -> CompiledFunction:
        """The same function, for one thread at a time to call with the help of these."""

    def __init__(self, capsule: Any, count_first: bool, wide: bool, takes_data: bool) -> None: ...

class Benchmark:
    def among(self, threads: ThreadPool) -> Benchmark: ...
    def attempt(self, points: Array, seconds: float) -> tuple[tuple[Array], None]: ...
    def __init__(
        self,
        suite: str,
        function: int,
        dim: int,
        optimum: float,
        shift: Array,
        rotations: Array | None = None,
    ) -> None: ...
    def evaluate(self, points: Array) -> Array: ...

class Tally:
    generations: int
    parts: list[Array | None] | None  # each constraint's values at `x`, unless it was skipped
    skipped: int
    failed: int  # `record` counts each NaN
    fault: list[str] | None  # the first failure that was not a plain NaN, and its point, in words
    streak: int  # the run's first evaluations, for as long as all made the same mistake
    def __init__(self, dim: int) -> None: ...
    @property
    def origin(self) -> int: ...
    @property
    def evaluations(self) -> int: ...
    @property
    def improved_at(self) -> int: ...
    @property
    def score(self) -> float: ...
    @property
    def value(self) -> float: ...
    @property
    def violation(self) -> float: ...
    @property
    def x(self) -> Array | None: ...
    @property
    def history(self) -> Array:
        """Rows of evaluation number, score and value."""
    def branch(self) -> Tally:
        """A tally for a job that starts now."""
    def merged(self, jobs: list[Tally]) -> Tally:
        """A new tally, as if the jobs had run one after another."""
    def record(self, points: Array, values: Array, violations: Array | None) -> Array:
        """Counts evaluated points and returns their scores."""
    def dump(self) -> Stored: ...
    @staticmethod
    def load(stored: Stored) -> Tally: ...

class NativePopulation:
    @staticmethod
    def make(
        engine: Any,
        settings: Sequence[float],
        points: Array,
        lower: Array,
        upper: Array,
        given: Sequence[ArrayLike] = (),
    ) -> NativePopulation:
        """`given` fills the first arrays of the engine's own state."""
    @staticmethod
    def load(engine: Any, stored: Stored) -> NativePopulation: ...
    @property
    def engine(self) -> Any: ...
    @property
    def size(self) -> int: ...
    @property
    def scored(self) -> bool: ...
    @property
    def scores(self) -> Array: ...
    @property
    def points(self) -> Array: ...
    @property
    def own(self) -> Array:
        """A read-only view of the engine's own state."""
    def measures(self) -> Measures: ...
    def copy(self) -> NativePopulation: ...
    def with_best_of(self, donors: Iterable[Any]) -> NativePopulation: ...
    def ask(self, parameters: Mapping[str, Any], key: int) -> Array:
        """A read-only view, valid only until the next call of any method."""
    def tell(self, scores: Array, outputs: Array | None = None) -> None: ...
    def rescore(self, scores: Array) -> None:
        """Replaces the members' scores."""
    def move(self, point: Array, score: float, disturbed: bool) -> None:
        """See `gpa_population_move` in csrc/population.h."""
    def rest(self) -> None: ...
    def dump(self) -> Stored: ...

def evolve(
    population: NativePopulation,
    parameters: Mapping[str, Any],
    key: int,
    objective: Benchmark | Function,
    checks: list[Check],
    tally: Tally,
    generations: int,
    enough: int,
    cap: int,
    patience: int,
    target: float,
    seconds: float,
) -> tuple[int, Array | None, BaseException | None]:
    """Runs generations until a limit of csrc/evolve.h is met; on a Benchmark, without the GIL.

    Returns the outcome; the first values of a generation that time or an exception cut short; and
    that exception.
    """
