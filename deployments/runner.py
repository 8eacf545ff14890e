"""Registers each plant's deployments and executes their runs: `python -m deployments.runner WORKSPACE JSON`."""

import json
import re
import sys
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path
from typing import Any

from prefect import serve
from prefect.deployments.runner import RunnerDeployment
from prefect.schedules import Cron
from prefect.types.entrypoint import EntrypointType

from deployments.served import RUNNER_READY, tell
from tasks.store.workspace import CRASHED, Workspace
from tasks.track.recovery import catch_up


def deployments_of(plant: Path, parameters: dict[str, Any]) -> list[RunnerDeployment]:
    from deployments.schedule import zone_of
    from flows.adopt import adopt_point
    from flows.answers import advise_plant, promise_order, try_rows
    from flows.nightly import run_plant
    from tasks.ingest.plant import read_plant_settings

    settings = read_plant_settings(plant, parameters.get("overrides", ()))
    name = re.sub(r"[/%&<>]", "-", settings.name)  # Prefect refuses these
    nightly = Cron(settings.schedule.cron, timezone=zone_of(settings))
    adopting = RunnerDeployment.from_flow(
        adopt_point,
        f"{name} adopt",
        parameters={"plant_name": settings.name, "workspace": parameters["workspace"]},
        description="Choose Run, then Custom run, to make a point of a front the standing plan.",
        entrypoint_type=EntrypointType.MODULE_PATH,
    )
    planning = [
        RunnerDeployment.from_flow(
            run_plant,
            f"{name} {kind}",
            schedules=list(schedules),
            parameters={**parameters, "plant": str(plant), "what_if": not schedules, "keep_going": bool(schedules)},
            description="Runs every night." if schedules else "Choose Run, then Custom run, to try other settings.",
            entrypoint_type=EntrypointType.MODULE_PATH,
        )
        for kind, schedules in (("nightly", [nightly]), ("what-if", []))
    ]
    asked = {"plant": str(plant), "workspace": parameters["workspace"], "overrides": parameters.get("overrides", [])}
    flows: dict[str, Any] = {"try": try_rows, "promise": promise_order, "advise": advise_plant}
    asking = [
        RunnerDeployment.from_flow(
            flow,
            f"{name} {kind}",
            parameters=asked,
            description="Choose Run, then Custom run. The answer changes no plan.",
            entrypoint_type=EntrypointType.MODULE_PATH,
        )
        for kind, flow in flows.items()
    ]
    return [*planning, adopting, *asking]


def main(workspace: Workspace, plants: list[str], parameters: dict[str, Any]) -> None:
    parameters |= {"workspace": str(workspace.root)}
    # In a passing process, so that the one that waits for the night does not hold the solvers in memory.
    with ProcessPoolExecutor(1) as pool:
        deployments = [one for plant in plants for one in pool.submit(deployments_of, Path(plant), parameters).result()]
        for plant in catch_up(workspace, [deployment.apply() for deployment in deployments]):  # type: ignore[misc]
            pool.submit(tell, workspace, [Path(plant)], CRASHED).result()
    (workspace.root / RUNNER_READY).touch()
    # One run at a time, counted here: a slot counted by the server would stay taken after a crash.
    serve(*deployments, pause_on_shutdown=False, print_starting_message=False, limit=1, query_seconds=3)


if __name__ == "__main__":
    main(Workspace.open(sys.argv[1]), **json.loads(sys.argv[2]))
