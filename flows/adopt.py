"""The flow that adopts a point, for those who work in the Prefect UI."""

from typing import Annotated

from prefect import flow, get_run_logger
from prefect.artifacts import create_link_artifact, create_markdown_artifact
from pydantic import Field

from flows.common import StudyName
from models.contract.options import DEFAULT_WORKSPACE, Variant
from tasks.adopt import Wish, adopt
from tasks.report.receipt import literal
from tasks.store.links import adoption_link
from tasks.store.workspace import Workspace


@flow(name="plantplan adopt", persist_result=False)
def adopt_point(
    study: StudyName,
    point: Annotated[int, Field(ge=0)],
    *,
    variant: Variant = Variant.NOMINAL,
    run: str = "",
    by: str = "",
    plant_name: str = "",
    workspace: str = DEFAULT_WORKSPACE,
) -> str:
    """Makes a point of a front the standing plan, and writes its workbook and dispatch lists. Returns their folder.

    Args:
        study: The study whose plan is adopted.
        point: The point's number, as the report shows it.
        variant: The variant on whose front it lies.
        run: The run's id, or the start of it. A what-if must be named: empty is the study's newest real run.
        by: Your name, for the record.
        plant_name: The plant whose newest run is meant.
        workspace: The folder that holds the runs.
    """
    log, wish = get_run_logger(), Wish(str(study), point, Variant(variant), run, by, plant_name)
    adopted = adopt(Workspace.open(workspace, create=False), wish)
    log.info("%s Its files are in %s", adopted.adoption.in_full, adopted.folder)
    for warning in adopted.warnings:
        log.warning("%s", warning)
    answer = "\n\n".join(map(literal, [adopted.adoption.in_full, *adopted.warnings]))
    create_markdown_artifact(answer, "adopted", "What was adopted.")
    for path in adopted.handouts:
        if link := adoption_link(adopted.adoption, path.name):
            create_link_artifact(link, path.name, f"adopted-{path.name.replace('.', '-')}")
    return str(adopted.folder)
