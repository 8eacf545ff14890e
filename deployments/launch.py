"""Runs a flow from the command line, and ends with the exit code that its result calls for."""

import json
import logging
import os
import sys
from collections.abc import Callable, Collection
from contextlib import ExitStack, redirect_stdout
from importlib import import_module
from importlib.util import find_spec
from pathlib import Path
from typing import Any

import pandas as pd

from configs.passwords import without_password
from deployments import terminal
from deployments.compile import compiling, uncompiled
from deployments.exits import Exit
from deployments.processes import answers
from deployments.stores import connected
from models.errors import PlantplanError, listed
from tasks.report.briefing import settings_to_paste
from tasks.report.receipt import Receipt, RunIncomplete
from tasks.store.workspace import Workspace


def launch(
    flow_name: str,
    parameters: dict[str, Any],
    workspace: Path,
    show: Callable[[Receipt], None],
    as_json: bool,
    dask: str | None,
    studies: Collection[str] = (),
) -> Exit:
    """The flow is named, as in `flows.nightly:run_plant`, since it may be imported only once connected.

    `studies` are compiled while Prefect starts.
    """
    if dask and not find_spec("prefect_dask"):
        raise PlantplanError('--dask needs the extra: pip install ".[dask]" in a clone of plantplan.')
    os.environ.setdefault("PREFECT_LOGGING_HANDLERS_CONSOLE_LEVEL", "INFO" if "--debug" in sys.argv else "CRITICAL")
    opened, trouble = Workspace.open(workspace), None
    cold = [] if dask else uncompiled(studies)
    with terminal.progress(cold) as handler, redirect_stdout(sys.stderr), opened.needing_room(), ExitStack() as stack:
        with compiling(cold):
            stack.enter_context(connected(opened, bool(dask)))
        module, name = flow_name.split(":")
        flow = getattr(import_module(module), name)
        for logger in ("prefect.flow_runs", "prefect.task_runs"):
            logging.getLogger(logger).addHandler(handler)
        try:
            receipt = (_on_dask(flow, dask) if dask else flow)(**parameters, workspace=str(opened.root))
        except RunIncomplete as incomplete:
            receipt, trouble = incomplete.receipt, incomplete
    if as_json:
        names = ("run_dir", "report", "tracking_uri", "mlflow_run_id", "studies")
        print(json.dumps({name: getattr(receipt, name) for name in names}, indent=2, default=str))
    else:
        show(receipt)
        terminal.show_receipt(receipt)
    if trouble is None:
        return Exit.DONE
    terminal.warn(trouble, "red")
    return Exit.BAD_INPUT if receipt.has_bad_input else Exit.FAILED if receipt.failures else Exit.NO_PLAN


def _on_dask(flow: Any, address: str) -> Any:
    from distributed import Client
    from prefect_dask import DaskTaskRunner

    try:
        client = Client(address, timeout=10, set_as_default=False)
    except (OSError, ValueError) as error:
        raise PlantplanError(f"No Dask scheduler answers at {address} ({error}).") from error
    with client:
        check_workers(client, os.environ["PREFECT_API_URL"])
    return flow.with_options(task_runner=DaskTaskRunner(address=address))


def check_workers(client: Any, api: str) -> None:
    """Each reports to Prefect itself, at the address that this process uses."""
    answered = client.run(answers, f"{api}/health", True)
    if stranded := [worker for worker, is_reached in answered.items() if not is_reached]:
        raise PlantplanError(
            f"The Dask workers at {listed(stranded, 3)} cannot reach Prefect at {without_password(api)}. Start "
            "`plantplan serve --host` on this workspace, or set PREFECT_API_URL to a server that they can reach."
        )


def show_run(receipt: Receipt) -> None:
    terminal.show_results([(entry.title, summary) for entry, summary in receipt.results])


def show_sweep(receipt: Receipt) -> None:
    terminal.show_table(pd.read_parquet(receipt.run_dir / "sweep.parquet"))


def show_tuning(receipt: Receipt) -> None:
    ranking, keys = pd.read_parquet(receipt.run_dir / "tune.parquet").sort_values("rank"), receipt.results[0][0].varied
    shown = ranking.head(10).drop(columns=[name for name in ranking if name.startswith("sn_")])
    terminal.show_table(shown.rename(columns=lambda name: name.rpartition(".")[2]))
    terminal.say(
        f"\nTo use the best, add this to plant.yaml:\n\n{settings_to_paste(ranking.iloc[0][list(keys)].to_dict())}"
    )
