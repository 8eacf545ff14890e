"""Tidies Prefect after a crash or after downtime."""

from collections.abc import Collection
from contextlib import suppress
from datetime import UTC, datetime, timedelta
from typing import Any
from uuid import UUID

from prefect.client.orchestration import SyncPrefectClient, get_client
from prefect.client.schemas import FlowRun
from prefect.client.schemas.filters import TaskRunFilter
from prefect.client.schemas.objects import State, StateType
from prefect.client.schemas.responses import DeploymentResponse
from prefect.exceptions import ObjectNotFound
from prefect.states import Cancelled, Crashed, Scheduled

from tasks.store.workspace import Workspace
from tasks.track.prefect_runs import every, flow_runs

_RUN, _ADOPT = "flows.nightly.run_plant", "flows.adopt.adopt_point"
_PAUSE = timedelta(minutes=30)  # between tries at a plant that is away
_UNDER_WAY = [StateType.PENDING, StateType.RUNNING, StateType.CANCELLING]


def close_orphans(workspace: Workspace) -> int:
    """Marks as crashed the workspace's flow runs whose process is gone, and says how many there were."""
    orphans = workspace.orphans()
    with get_client(sync_client=True) as client:
        for flow_run in orphans:
            with suppress(ObjectNotFound, ValueError):  # it ran against another server
                _crash(client, client.read_flow_run(UUID(flow_run)))
            workspace.forget(flow_run)
    return len(orphans)


def catch_up(workspace: Workspace, served: Collection[UUID]) -> list[str]:
    """Before serving: closes what was left under way, and leaves only the newest missed night and today's schedules.

    Returns the plants of the nights that died before they had claimed the workspace.
    """
    close_orphans(workspace)
    with get_client(sync_client=True) as client:
        lost = []
        for deployment in filter(_is_ours, every(client.read_deployments)):
            is_nightly = deployment.entrypoint == _RUN and not (deployment.parameters or {}).get("what_if")
            for run in _runs(client, deployment, _UNDER_WAY):
                if not (workspace.root / "active" / str(run.id)).exists():
                    _crash(client, run)
                    lost += [run.parameters["plant"]] if is_nightly else []
            if deployment.id not in served:
                _cancel(client, _runs(client, deployment, [StateType.SCHEDULED]), "Its plant is no longer served.")
                client.delete_deployment(deployment.id)
            elif is_nightly:
                _cancel(client, _missed(client, deployment)[:-1], "Missed; a newer run replaces it.")
        return lost


def try_again(flow_run: str) -> datetime:
    """Schedules a deployment's run once more, unless another is due as soon. Returns when the next one is."""
    with get_client(sync_client=True) as client:
        failed, due = client.read_flow_run(UUID(flow_run)), datetime.now(UTC) + _PAUSE
        assert failed.deployment_id
        deployment = client.read_deployment(failed.deployment_id)
        waiting = (run.expected_start_time for run in _runs(client, deployment, [StateType.SCHEDULED]))
        if sooner := [time for time in waiting if time and time <= due]:
            return min(sooner).astimezone()
        state: State[Any] = Scheduled(scheduled_time=due)
        client.create_flow_run_from_deployment(deployment.id, parameters=failed.parameters, state=state)
    return due.astimezone()


def _is_ours(deployment: DeploymentResponse) -> bool:
    """Users may have added deployments of their own to the server."""
    return deployment.entrypoint in (_RUN, _ADOPT) and deployment.work_pool_name is None


def _missed(client: SyncPrefectClient, deployment: DeploymentResponse) -> list[FlowRun]:
    now = datetime.now(UTC)
    due = [run for run in _runs(client, deployment, [StateType.SCHEDULED]) if (run.expected_start_time or now) < now]
    return sorted(due, key=lambda run: run.expected_start_time or now)


def _runs(client: SyncPrefectClient, deployment: DeploymentResponse, states: list[StateType]) -> list[FlowRun]:
    return flow_runs(client, deployment_id={"any_": [deployment.id]}, state={"type": {"any_": states}})


def _cancel(client: SyncPrefectClient, runs: list[FlowRun], why: str) -> None:
    for run in runs:
        client.set_flow_run_state(run.id, Cancelled(message=why), force=True)


def _crash(client: SyncPrefectClient, run: FlowRun) -> None:
    message = "Its process ended without a word: it was killed, or the machine went down."
    wanted = TaskRunFilter.model_validate({"flow_run_id": {"any_": [run.id]}, "state": {"type": {"any_": _UNDER_WAY}}})
    for task_run in every(client.read_task_runs, task_run_filter=wanted):
        client.set_task_run_state(task_run.id, Crashed(message=message), force=True)
    if run.state_type in _UNDER_WAY:
        client.set_flow_run_state(run.id, Crashed(message=message), force=True)
