"""What happens around a search as it goes: callback, progress bar, clock and checkpoints."""

import math
import time
from typing import TYPE_CHECKING, Any

from gpa._checks import LARGEST_COUNT
from gpa.jobs.signals import interruptibly
from gpa.run import checkpoint
from gpa.run.options import Plan
from gpa.run.progress import progress_bar
from gpa.run.result import make_result
from gpa.run.search import Search

if TYPE_CHECKING:
    from scipy.optimize import OptimizeResult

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
        self.search = search or Search(plan)
        self.stop = self.search.stop
        self._reported_nfev = self.search.tally().evaluations
        if path is not None and not self.stop:
            try:
                checkpoint.write(path, self.search, self.asked)
            except OSError as error:
                raise ValueError(
                    f"checkpoint {path} cannot be written: {error.strerror}; "
                    "give a path in a folder that exists and is writable"
                ) from error
        self._saved_at = time.monotonic()
        self._deadline = self._saved_at + (plan.max_time or math.inf) * (0.95 if plan.noisy else 1)
        self._saving = True
        self._bar = None
        if plan.progress:
            done = self._reported_nfev
            self._bar = progress_bar(
                total=plan.max_evals, initial=done, unit="eval", unit_scale=True
            )

    def allowance(self) -> tuple[float, int]:
        """The seconds, and the generations of any one job, that may pass before `review`."""
        plan, seconds = self.plan, SLICE
        if plan.max_time is not None:
            seconds = min(seconds, self._deadline - time.monotonic())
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
        if plan.checkpoint and time.monotonic() - self._saved_at >= plan.checkpoint_every:
            self.save()
        if self._bar is not None:
            tally = self.search.tally()
            self._bar.set_postfix_str(f"best {tally.value:.6g}", refresh=False)
            self._bar.update(tally.evaluations - self._bar.n)

    def _consult(self, decisive: bool) -> None:
        """The stops that belong to this call, and not to the run."""
        plan = self.plan
        if plan.callback is not None and decisive and self._callback_says_stop(plan.callback):
            self.stop = self.stop or "callback"
        if plan.max_time is not None and time.monotonic() >= self._deadline:
            self.stop = self.stop or "max_time"
        if plan.noisy and self.stop and not self.search.stop:
            self.save()  # a later call goes on from before the confirmation
            self._saving, self._deadline = False, math.inf
            self.search.wind_up(self.stop)
            self.stop = self.search.stop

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
        nfev = self.search.tally().evaluations
        if self.plan.checkpoint is not None and self._saving and nfev != self._saved_nfev:
            checkpoint.write(self.plan.checkpoint, self.search, self.asked)
            self._saved_nfev, self._saved_at = nfev, time.monotonic()

    def close(self) -> None:
        if self._bar is not None:
            self._bar.close()
        if self.search.intact:
            self.save()

    def result(self) -> "OptimizeResult":
        return make_result(self.search, self.stop)
