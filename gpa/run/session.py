"""What happens around a search: callback, progress bar, clock, checkpoints and record."""

import math
import time
from pathlib import Path
from typing import TYPE_CHECKING, Any

from gpa._checks import LARGEST_COUNT
from gpa._types import Stored
from gpa.jobs.signals import interruptibly
from gpa.run import checkpoint, unsaved
from gpa.run.outcome import as_result, result_fields
from gpa.run.plan import Plan
from gpa.run.progress import progress_bar
from gpa.run.record import Record
from gpa.run.search import Search

if TYPE_CHECKING:
    from gpa.run.result import Result

SLICE = 0.2  # seconds between looks at the clock, the bar and any signal


class Session:
    """One process's part of a run: from a fresh start or a checkpoint, to a stop."""

    def __init__(self, plan: Plan, search: Search | None = None) -> None:
        self.plan = plan
        self.asked = False  # for ask/tell: points are out, awaiting values
        self._saved_nfev: int | None = None
        path = plan.checkpoint
        if search is None and path is not None and path.exists():
            content = checkpoint.read(path)
            search, self.asked = checkpoint.resume(path, content, plan), content.asked
            self._saved_nfev = search.tally().evaluations
        self.record = None if plan.record is None else Record(plan.record, plan)
        try:
            self.search = search or Search(plan)
            self.stop = self.search.stop
            if path is not None and not self.stop:
                self._first_save(path)
        except BaseException:
            if self.record is not None:
                self.record.close()
            raise
        self._first_nfev = self._reported_nfev = self.search.tally().evaluations
        if self.record is not None and plan.noisy:
            self.record.pass_over(self._first_nfev)
        self._began = self._saved_at = time.monotonic()
        # When no more evaluations are to be started, by time.monotonic.
        self.deadline = self._began + (plan.max_time or math.inf) * (0.95 if plan.noisy else 1)
        self._saving, self._unsaved = True, ""
        self._bar = None
        if plan.progress:
            done = self._reported_nfev
            self._bar = progress_bar(
                total=plan.max_evals, initial=done, unit="eval", unit_scale=True
            )

    def _first_save(self, path: Path) -> None:
        try:
            checkpoint.write(path, self.search, self.asked)
        except OSError as error:
            raise unsaved.refusal("checkpoint", path, error) from error

    def allowance(self) -> tuple[float, int]:
        """The seconds, and the generations of any one job, that may pass before `review`."""
        plan, seconds = self.plan, SLICE
        if plan.max_time is not None:
            seconds = min(seconds, self.deadline - time.monotonic())
        if plan.checkpoint is not None and plan.checkpoint_every == 0:
            return 0.0, 1
        if plan.checkpoint is not None:
            seconds = min(seconds, plan.checkpoint_every)
        return seconds, 1 if plan.callback and self.search.alone else LARGEST_COUNT

    def review(self) -> None:
        """To be called whenever tasks have moved."""
        decisive = self.search.settle()
        self.stop = self.search.stop
        plan = self.plan
        if not self.search.ending:
            self._consult(decisive)
        elif time.monotonic() >= self.deadline:
            self.stop = self.stop or "max_time"
        if plan.checkpoint and time.monotonic() - self._saved_at >= plan.checkpoint_every:
            self.save()
        if self._bar is not None:
            tally = self.search.tally()
            self._bar.set_postfix_str(f"best {plan.sign * tally.value:.6g}", refresh=False)
            self._bar.update(tally.evaluations - self._bar.n)

    def _consult(self, decisive: bool) -> None:
        """The stops that belong to this call, and not to the run."""
        plan = self.plan
        if plan.callback is not None and decisive and self._callback_says_stop(plan.callback):
            self.stop = self.stop or "callback"
        if plan.max_time is not None and time.monotonic() >= self.deadline - self._time_to_end():
            self.stop = self.stop or "max_time"
        if plan.ending and self.stop and not self.search.stop:
            if plan.noisy:
                self.deadline = math.inf
            elif time.monotonic() >= self.deadline or self.search.tally().x is None:
                return
            self.save()  # a later call goes on from before the ending
            self._saving = False
            self.search.wind_up(self.stop)
            self.stop = self.search.stop

    def _time_to_end(self) -> float:
        """The seconds to keep for a fit's covariance, unless that would take much of the time."""
        plan = self.plan
        if plan.ending is None or plan.noisy or plan.max_time is None:
            return 0
        done = self.search.tally().evaluations - self._first_nfev
        each = (time.monotonic() - self._began) / max(done, 1)
        needed = 2 * each * plan.ending.reserve(plan.max_evals) + 0.01
        return needed if needed < plan.max_time / 3 else 0

    def _callback_says_stop(self, callback: Any) -> bool:
        result = self.result()
        if result.nfev == self._reported_nfev:
            return False
        self._reported_nfev = result.nfev
        try:
            return bool(interruptibly(callback, result))
        except StopIteration:
            return True

    def save(self) -> None:
        path, tally = self.plan.checkpoint, self.search.tally()
        # Code that has been mended should start afresh.
        only_mistakes = tally.fault is not None and tally.streak == tally.evaluations
        if (
            path is None
            or not self._saving
            or only_mistakes
            or tally.evaluations == self._saved_nfev
        ):
            return
        try:
            checkpoint.write(path, self.search, self.asked)
        except OSError as error:
            self._unsaved = unsaved.noted("checkpoint", path, error, self._unsaved)
        else:
            self._saved_nfev, self._unsaved = tally.evaluations, ""
        self._saved_at = time.monotonic()

    def close(self) -> None:
        if self._bar is not None:
            self._bar.close()
        if self.record is not None:
            self.record.close()
        if self.search.intact:
            self.save()

    def result(self) -> "Result":
        return as_result(self.fields())

    def fields(self) -> Stored:
        result = result_fields(self.search, self.stop)
        if failures := [
            text for text in (self._unsaved, self.record and self.record.failure) if text
        ]:
            result["unsaved"] = failures
        return result
