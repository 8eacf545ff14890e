"""Prefect's records of runs."""

from collections.abc import Callable
from typing import Any, TypeVar
from uuid import UUID

from prefect.client.orchestration import SyncPrefectClient, get_client
from prefect.client.schemas import FlowRun
from prefect.client.schemas.filters import FlowRunFilter

_Item = TypeVar("_Item")


def every(read: Callable[..., list[_Item]], **filters: Any) -> list[_Item]:
    """The server answers with a page at a time."""
    items: list[_Item] = []
    while page := read(**filters, offset=len(items)):
        items += page
    return items


def flow_runs(client: SyncPrefectClient, **wanted: Any) -> list[FlowRun]:
    return every(client.read_flow_runs, flow_run_filter=FlowRunFilter.model_validate(wanted))


def rename(flow_run: str, name: str) -> None:
    with get_client(sync_client=True) as client:
        client.set_flow_run_name(UUID(flow_run), name)
