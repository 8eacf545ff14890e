"""What a run is called in Prefect, in MLflow and in the index."""

from collections.abc import Sequence


def run_title(kind: str, overrides: Sequence[str], only: Sequence[str]) -> str:
    """As in `what-if of shop: shop.change_cost=5`."""
    title = f"{kind} of {', '.join(only)}" if only else kind
    changes = ", ".join(overrides) if kind == "what-if" else ""
    return f"{title}: {changes[:150]}{'…' * (len(changes) > 150)}" if changes else title
