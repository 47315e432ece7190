"""Run a study's steps, then write its report and QGIS project."""

from collections.abc import Callable
from dataclasses import dataclass, field
from pathlib import Path

from geotools.core.errors import GeotoolsError, InputError, MissingProgramError
from geotools.core.messages import counted, recording_warnings, stage, warn
from geotools.study.ledger import Ledger
from geotools.study.plan import PROJECT_NAME, REPORT_NAME, Step, Study
from geotools.tools._declare import Summary

RAN, UNCHANGED, SKIPPED, FAILED = "ran", "unchanged", "skipped", "failed"


@dataclass(frozen=True)
class Outcome:
    step: Step
    status: str
    summary: Summary = field(default_factory=dict)
    key: str = ""
    problem: str = ""


def run_study(study: Study, *, force: bool, overwrite: bool) -> Summary:
    """A step that fails stops only those that need it. The error is raised after the rest ran."""
    ledger = Ledger(study.folder)
    report, project = study.folder / REPORT_NAME, study.folder / PROJECT_NAME
    if not overwrite:
        ledger.refuse_foreign([report, project, *(path for s in study.steps for path in s.outputs)])

    def refresh(
        name: str, key: str, outputs: list[Path], work: Callable[[], Summary]
    ) -> tuple[str, Summary]:
        if not force and (summary := ledger.recall(name, key, outputs)) is not None:
            return UNCHANGED, summary
        ledger.claim(name, outputs)
        summary = work()
        ledger.record(name, key, outputs, summary)
        return RAN, summary

    def attempt(step: Step) -> Outcome:
        if blocked := [name for name in sorted(step.needs) if outcomes[name].problem]:
            return Outcome(step, SKIPPED, problem=f"It needs '{blocked[0]}'.")
        try:
            key = ledger.key(step.tool.name, step.arguments, outputs=step.outputs)
            with recording_warnings(f"{step.name}: "):
                arguments = {**step.arguments, "overwrite": True}
                return Outcome(
                    step,
                    *refresh(step.name, key, step.outputs, lambda: step.tool.run(arguments)),
                    key,
                )
        except MissingProgramError as error:
            warn(f"Printed figures were left out. {error}")
            return Outcome(step, SKIPPED, problem=str(error))
        except GeotoolsError as error:
            return Outcome(step, FAILED, problem=str(error))

    def write_report() -> Summary:
        from geotools.study.report import write_report

        write_report(study, list(outcomes.values()), report)
        return {}

    def write_project() -> Summary:
        from geotools.study.project import write_project

        return {"layers": write_project(study, list(outcomes.values()), project)}

    outcomes: dict[str, Outcome] = {}
    for index, step in enumerate(study.steps):
        with stage(step.name, index, len(study.steps) + 1):
            outcomes[step.name] = attempt(step)
    with stage("report", len(study.steps), len(study.steps) + 1):
        contents = [(o.step.name, o.key, o.problem, o.step.caption) for o in outcomes.values()]
        inputs = {name: [source.path, source.options] for name, source in study.inputs.items()}
        refresh(":report", ledger.key(study.title, inputs, contents), [report], write_report)
        drawn = [(o.step.name, o.key) for o in outcomes.values() if "layers" in o.summary]
        place = str(study.folder), [str(source.path.absolute()) for source in study.inputs.values()]
        _, listing = refresh(
            ":project", ledger.key(study.title, inputs, drawn, place), [project], write_project
        )

    if failed := [outcome for outcome in outcomes.values() if outcome.status == FAILED]:
        lines = "".join(f"\n  - {outcome.step.name}: {outcome.problem}" for outcome in failed)
        raise InputError(
            f"{counted(len(failed), 'step')} of {study.path} failed; the other results are in "
            f"{study.folder}.{lines}"
        )
    return {
        "title": study.title,
        "steps": {name: outcome.status for name, outcome in outcomes.items()},
        "results": {name: outcome.summary for name, outcome in outcomes.items()},
        "folder": study.folder,
        "report": report,
        "project": project,
        **listing,
    }
