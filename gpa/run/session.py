"""What happens around a run's state: callback, progress bar, clock, checkpoints and record."""

import math
import time
from contextlib import suppress
from pathlib import Path
from typing import TYPE_CHECKING, Any

from gpa._system.signals import interruptibly
from gpa._util.checks import LARGEST_COUNT
from gpa._util.extras import progress_bar
from gpa._util.types import Stored
from gpa._util.version import VERSION
from gpa.run.inputs import RunInputs
from gpa.run.outcome import as_result, result_fields
from gpa.run.state import RunState
from gpa.storage import checkpoint
from gpa.storage.checkpoint import Content
from gpa.storage.provenance import agreed_batch, unsaved, unwritable
from gpa.storage.record import Record
from gpa.storage.record_format import Layout
from gpa.storage.retrying import ADVICE, Fallbacks

if TYPE_CHECKING:
    from gpa.run.result import Result

SLICE = 0.2  # seconds between looks at the clock, the bar and any signal
SAVING = 0.1  # the share of its time that an asynchronous run spends on checkpoints, by default


def _progress(state: RunState) -> tuple[int, int]:
    return state.tally().evaluations, state.events.asked


class Session:
    """One process's part of a run: from a fresh start or a checkpoint, to a stop."""

    def __init__(
        self, inputs: RunInputs, loaded: tuple[Path, Content] | None = None, workers: int = 1
    ) -> None:
        """A checkpoint that is `loaded` takes the place of the run's own. An asynchronous run plans
        for so many `workers`, unless the user or a file has given it a batch."""
        self.inputs, self._workers = inputs, workers
        self._closing: str | None = None  # the stop that waits for the points that are out
        self.asked = False  # for ask/tell: points are out, awaiting values
        self._saved: tuple[int, int] | None = None  # the progress that the checkpoint has
        self._fallbacks, self._went_back = Fallbacks(), False
        self._wrote: Path | None = None  # the file that has this run's latest stored state
        path, state = inputs.checkpoint, None
        if loaded is not None:
            state = self._resume(*loaded)
        elif path is not None and path.exists():
            state = self._resume(path, checkpoint.read(path))
            self._saved = None if self._went_back else _progress(state)
        self._took_failures = state is not None and state.tally().failed > 0
        self.record = None if inputs.record is None else self._open_record(inputs.record)
        try:
            if inputs.asynchronous:
                inputs.plan_for(inputs.batch or workers)
            self.state = state or RunState(inputs)
            self.state.events.journal = self.record
            if loaded is not None and self.asked and self.state.flow:
                self.state.flow.keep_out()
            self.stop = self.state.stop
            if path is not None and (self._went_back or not self.stop):
                self._first_save(path)
        except BaseException:
            if self.record is not None:
                self.record.close()
            raise
        self._first_nfev = self._reported_nfev = self.state.tally().evaluations
        if self.record is not None and inputs.noisy:
            self.record.pass_over(self._first_nfev)
        self._began = self._saved_at = time.monotonic()
        # When no more evaluations are to be started, by time.monotonic.
        self.deadline = self._began + (inputs.max_time or math.inf) * (0.95 if inputs.noisy else 1)
        self._saving, self._unsaved, self._save_took = True, "", 0.0
        self._bar = None
        if inputs.progress:
            done = self._reported_nfev
            self._bar = progress_bar(
                total=inputs.max_evals, initial=done, unit="eval", unit_scale=True
            )

    def _resume(self, path: Path, content: Content) -> RunState:
        inputs = self.inputs
        checkpoint.check(path, content, inputs.provenance(), inputs.max_evals)
        inputs.seed, inputs.seed_is_drawn, self.asked = content.seed, False, content.asked
        if inputs.asynchronous:
            inputs.plan_for(agreed_batch("checkpoint", path, content.search["batch"], inputs.batch))
        self._fallbacks = Fallbacks(content.search)
        search = self._fallbacks.go_back(content.search, inputs.retrying)
        if search is not content.search:
            self._went_back, self.asked = True, False
        searches_on = inputs.stops() != content.stops and search and search.get("before ending")
        return RunState(inputs, searches_on or search)

    def _open_record(self, path: Path) -> Record:
        inputs, problem = self.inputs, self.inputs.problem
        layout = Layout(
            path, inputs.provenance(), problem.box, problem.constraints, problem.returns
        )
        if inputs.asynchronous:
            layout.list_events(inputs.batch, self._workers)
        budget = inputs.max_evals if inputs.controller.archives else None
        record = Record(layout, inputs.retrying, inputs.objective is None, budget)
        inputs.seed, inputs.earlier_budgets = layout.run.seed, record.budgets
        inputs.batch = layout.batch
        return record

    def write_checkpoint(self, path: Path) -> None:
        inputs, problem = self.inputs, self.inputs.problem
        content = Content(
            format=checkpoint.FORMAT,
            numerics=inputs.numerics,
            version=VERSION,
            identity=inputs.identity(),
            method=inputs.method,
            problem=problem.name,
            optimum=problem.optimum,
            seed=inputs.seed,
            stops=inputs.stops(),
            asked=self.asked,
            search=self._search(),
            fingerprint=problem.fingerprint,
        )
        checkpoint.write(path, content)
        self._wrote = path if self.state.tally().evaluations else None

    def _search(self) -> Stored:
        def last() -> Stored | None:
            with suppress(ValueError):  # the file may have been removed or replaced since
                if self._wrote and (content := checkpoint.read(self._wrote)):
                    run = self.inputs.provenance()._replace(seed_is_drawn=False, fingerprint=None)
                    checkpoint.check(self._wrote, content, run, self.inputs.max_evals)
                    return content.search
            return None

        failures = self.state.failures | ({math.inf} if self.state.tally().failed else set())
        return self._fallbacks.with_them(self.state.dump(), failures, last)

    def _first_save(self, path: Path) -> None:
        try:
            self.write_checkpoint(path)
        except OSError as error:
            raise unwritable("checkpoint", path, error) from error

    def allowance(self) -> tuple[float, int]:
        """The seconds, and the generations of any one job, that may pass before `review`."""
        inputs, seconds = self.inputs, SLICE
        if inputs.max_time is not None:
            seconds = min(seconds, self.deadline - time.monotonic())
        if inputs.checkpoint is not None and inputs.checkpoint_every == 0:
            return 0.0, 1
        if inputs.checkpoint is not None:
            seconds = min(seconds, inputs.checkpoint_every)
        return seconds, 1 if inputs.callback and self.state.alone else LARGEST_COUNT

    def review(self) -> None:
        """To be called whenever tasks have moved."""
        decisive = self.state.settle()
        self.stop = self.state.stop
        inputs = self.inputs
        if not self.state.ending:
            self._consult(decisive)
        elif time.monotonic() >= self.deadline:
            self.stop = self.stop or "max_time"
            self._wait_for_what_is_out()
        self.save_if_due()
        if self._bar is not None:
            tally = self.state.tally()
            self._bar.set_postfix_str(f"best {inputs.sign * tally.value:.6g}", refresh=False)
            self._bar.update(tally.evaluations - self._bar.n)

    def _consult(self, decisive: bool) -> None:
        """The stops that belong to this call, and not to the run."""
        inputs = self.inputs
        if inputs.callback is not None and decisive and self._callback_says_stop(inputs.callback):
            self.stop = self.stop or "callback"
        if inputs.max_time is not None and time.monotonic() >= self.deadline - self._time_to_end():
            self.stop = self.stop or "max_time"
        self._wait_for_what_is_out()
        if inputs.ending and self.stop and not self.state.stop:
            if inputs.noisy:
                self.deadline = math.inf
            elif time.monotonic() >= self.deadline or self.state.tally().x is None:
                return
            self.save()  # a later call goes on from before the ending
            self._saving = False
            self.state.wind_up(self.stop)
            self.stop = self.state.stop

    def _wait_for_what_is_out(self) -> None:
        """An asynchronous run stops only once the evaluations that are under way have ended."""
        if (flow := self.state.flow) is None or self.state.stop:
            return
        self._closing = (self._closing if flow.is_closed else None) or self.stop
        flow.is_closed = self._closing is not None
        self.stop = None if flow.is_waiting else self._closing

    def _time_to_end(self) -> float:
        """The seconds to keep for a fit's covariance, unless that would take much of the time."""
        inputs = self.inputs
        if inputs.ending is None or inputs.noisy or inputs.max_time is None:
            return 0
        done = self.state.tally().evaluations - self._first_nfev
        each = (time.monotonic() - self._began) / max(done, 1)
        needed = 2 * each * inputs.ending.share(done, inputs.max_evals) + 0.01
        return needed if needed < inputs.max_time / 3 else 0

    def _callback_says_stop(self, callback: Any) -> bool:
        result = as_result(self.fields(briefly=True))
        if result.nfev == self._reported_nfev:
            return False
        self._reported_nfev = result.nfev
        try:
            return bool(interruptibly(callback, result))
        except StopIteration:
            return True

    def save_if_due(self) -> None:
        inputs, now = self.inputs, time.monotonic()
        every = inputs.checkpoint_every
        every = min(every, self._save_took / SAVING) if inputs.saves_eagerly else every
        if inputs.checkpoint and now - self._saved_at >= every:
            self.save()
            self._save_took = max(self._saved_at - now, 0)

    def save(self) -> None:
        path, tally = self.inputs.checkpoint, self.state.tally()
        # Code that has been mended should start afresh.
        only_mistakes = tally.fault is not None and tally.streak == tally.evaluations
        if (
            path is None
            or not self._saving
            or only_mistakes
            or _progress(self.state) == self._saved
        ):
            return
        try:
            self.write_checkpoint(path)
        except OSError as error:
            self._unsaved = unsaved("checkpoint", path, error, self._unsaved)
        else:
            self._saved, self._unsaved = _progress(self.state), ""
        self._saved_at = time.monotonic()

    def close(self) -> None:
        if self._bar is not None:
            self._bar.close()
        if self.record is not None:
            self.record.close()
        if self.state.intact:
            self.save()
        self.inputs.problem.note_changes()

    def result(self) -> "Result":
        return as_result(self.fields())

    def fields(self, briefly: bool = False) -> Stored:
        result = result_fields(self.state, self.stop, briefly)
        if self._took_failures or (self.record and self.record.gave_failures):
            kind = "the checkpoint" if self._took_failures else "the record"
            result["message"] += f" {ADVICE.format(kind)}"
        if failures := [
            text for text in (self._unsaved, self.record and self.record.failure) if text
        ]:
            result["unsaved"] = failures
        return result
