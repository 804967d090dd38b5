"""Which runs may be asynchronous."""

from gpa.adaptation.auto import AutoController
from gpa.adaptation.controller import Controller


def given_batch(name: str, controller: Controller, numerics: int) -> int | None:
    """The user's own, if any. It refuses a method that cannot be asynchronous."""
    if name != "auto":
        raise ValueError(
            f"asynchronous=True needs the method auto, since {name} must wait for all the values "
            "of a generation before it can choose the next points"
        )
    if not isinstance(controller, AutoController):
        raise ValueError(
            f"asynchronous=True needs numerics 3 or later, but this run has {numerics}"
        )
    return controller.batch if controller.batch > 1 else None
