"""The error for a single design that a user's model has rejected."""

from agvopt.chain.batch import Batch
from agvopt.errors import InputError


def refuse_rejected(batch: Batch) -> None:
    """Raise if a model has rejected the one design of a batch."""
    if batch.rejected:
        raise InputError(
            "user-model-rejected",
            "model {reason}.",
            "Fix the model, or try another design.",
            reason=batch.rejected[0].rstrip("."),
        )
