"""Going through the table of stages: which is due, and keeping the folder in step with what is done."""

from dataclasses import replace
from typing import Any

from ..errors import ConvergenceError, TerminatedError, TimeLimitError
from ..io.results import result_files
from ..network import Result, numbers_of
from ..progress import inform, note, past_time_limit, recorded_notes, terminated
from .analysis import Analysis, Basis, Failure, Outcome
from .coherence import partial_numbers
from .job import Results
from .packing import packed, unpacked, vector_blocks
from .stages import SKIP_MODES, STAGES, Stage, protocol_numbers, stands
from .steps import Steps
from .table import brief

ALWAYS = (
    *("largest_probability", "probability_error", "entropy_production", "one_way", "peclet_bound"),
    *("clock_eigenvalue", "cycles", "presence", "period", "frequency", "diffusion", "peclet"),
    *("value", "max_amplitude", "reached", "frequency_shift", "slope", "diffusion_shift"),
    *("ratio", "eigenvalue", "upper_bound", "is_global", "estimate", "evidence", "cleared", "participation"),
    *("eigenvalues", "residuals", "are_nearest", "residual", "method"),
)
"""The keys that are null where their stage has not given them."""
_ADVICE = {
    "proof": ". Nothing else needs the proof: --quick leaves it out",
    "modes": f". Nothing else needs the modes: {SKIP_MODES}",
}
_WITH_TABLES = ("stationary", "protocol", "response_curve", "power_spectrum", "first_passage", "modes")


def _findings(stage: Stage, outcome: Outcome) -> str:
    if any(outcome.numbers.get(key) is not None for key in stage.shown):
        return brief(outcome.numbers, stage.shown)
    return f": {stage.lack}" if stage.lack and outcome.result is None else ""


class Schedule:
    """Always does the first stage that is due, so a new clock is followed by what rests on it. Collective.

    Attributes:
        stop: the time limit or SIGTERM, after which no stage begins.
    """

    def __init__(self, analysis: Analysis, steps: Steps) -> None:
        self._analysis, self._steps, self._job = analysis, steps, analysis.job
        self.stop: Failure | None = None
        stored = (stage for stage in STAGES if stage.checkpoint in steps.stored)
        self._stored = {stage.name: self._stored_basis(stage) for stage in stored}
        self._written: dict[str, Result] = {}
        self._settle()
        self._written = {name: result for name, result in self._tables().items() if name in self._job.files}

    def run(self) -> None:
        begun = False
        while self.stop is None and (stage := next(filter(self._is_due, STAGES), None)):
            if begun and self._job.ranks.any(past_time_limit()):
                self.stop = self._stop_before(stage)
            else:
                self._attempt(stage)
            begun = True

    def results(self, over: bool = True) -> Results:
        """The JSON object of what is done so far."""
        a, results, steps = self._analysis, dict.fromkeys(ALWAYS) | self._analysis.route, {}
        for stage in STAGES:
            numbers = a.done[stage.name].numbers if stage.name in a.done else {}
            if stage.name == "proof" and stage.name in a.failed:
                numbers = partial_numbers(a.most_coherent)
            results |= numbers
            if "residual" in numbers:
                steps[stage.step] = {key: numbers[key] for key in ("residual", "method")}
        if steps:
            leader = next(name for name in ("coherence", "clock", *steps) if name in steps)
            results |= {
                "residual": max(s["residual"] for s in steps.values()),
                "method": steps[leader]["method"],
            }
        unfinished = self.unfinished()
        results |= {"steps": steps, "unfinished": list(unfinished)}
        if over and (error := self.error()):
            results["error"] = str(error)
        return self._steps.marked(results, partial=bool(unfinished))

    def unfinished(self) -> dict[str, str]:
        """Why each stage is missing that was wanted, in a few words."""
        a, reasons = self._analysis, {}
        for stage in STAGES:
            if not stage.wanted(a) or self._is_done(stage):
                continue
            lacking = [name for name in stage.needs(a) if name not in a.done]
            if self._has_failed(stage):
                late = issubclass(a.failed[stage.name].kind, TimeLimitError)
                reasons[stage.name] = "stopped" if late else "failed"
            elif self.stop is None and lacking:
                reasons[stage.name] = f"needs the {lacking[0]}"
            else:
                reasons[stage.name] = "not begun"
            if stage.name in a.done:
                reasons[stage.name] = "not compared with the most coherent mode"
        return reasons

    def error(self) -> ConvergenceError | None:
        """One for all that went wrong."""
        failed = self._analysis.failed
        messages = [failed[name].message for name in self.unfinished() if name in failed]
        messages += [self.stop.message] if self.stop else []
        kind = self.stop.kind if self.stop else ConvergenceError
        return kind(". Also, ".join(dict.fromkeys(messages))) if messages else None

    def notes(self) -> list[str]:
        """Without those on results that a better clock has replaced."""
        a = self._analysis
        ended = (ends[stage.name] for stage in STAGES for ends in (a.done, a.failed) if stage.name in ends)
        return [text for end in ended for text in end.notes]

    def write_tables(self) -> None:
        """Those of the stages that are done, and no others."""
        job, tables = self._job, self._tables()
        job.discard([name for name in job.files if tables.get(name, job) is not self._written.get(name)])
        for result in tables.values():
            job.keep(result)
        self._written = tables

    def _is_done(self, stage: Stage) -> bool:
        a = self._analysis
        return stage.name in a.done and stands(a.done[stage.name].basis, stage.basis(a))

    def _has_failed(self, stage: Stage) -> bool:
        a = self._analysis
        return stage.name in a.failed and stands(a.failed[stage.name].basis, stage.basis(a))

    def _is_ready(self, stage: Stage) -> bool:
        return all(name in self._analysis.done for name in stage.needs(self._analysis))

    def _is_due(self, stage: Stage) -> bool:
        ended = self._is_done(stage) or self._has_failed(stage)
        return not ended and stage.wanted(self._analysis) and self._is_ready(stage)

    def _attempt(self, stage: Stage) -> None:
        a, job = self._analysis, self._job
        with recorded_notes() as notes:
            try:
                outcome = stage.compute(a)
            except ConvergenceError as error:
                late = isinstance(error, TimeLimitError)
                message = str(error) + ("" if late else _ADVICE.get(stage.name, ""))
                a.failed[stage.name] = Failure(type(error), message, error.partial, stage.basis(a), notes)
                if late:
                    self.stop = a.failed[stage.name]
                else:
                    inform(job.ranks, f"{stage.name} failed; going on with what does not need it")
                return
        if stage.name not in a.done or outcome is not a.done[stage.name]:
            inform(job.ranks, f"{stage.name} done{_findings(stage, outcome)}")
        a.done[stage.name] = replace(outcome, basis=stage.basis(a), notes=outcome.notes + notes)
        a.failed.pop(stage.name, None)
        self._stored.pop(stage.name, None)
        self._settle()
        if job.folder is not None:
            # In this order, a kill leaves at worst a table that the record disowns, which is written again.
            self.write_tables()
            self._store(stage, a.done[stage.name])
            job.finish(self.results(over=False))

    def _stop_before(self, stage: Stage) -> Failure:
        if self._job.ranks.any(terminated()):
            return Failure(TerminatedError, f"stopped by SIGTERM before the stage {stage.name}")
        message = f"the job reached the time limit before the stage {stage.name}; raise --max-time"
        return Failure(TimeLimitError, message)

    def _settle(self) -> None:
        """Drop the results whose basis has changed, and take up the stored ones that fit."""
        a = self._analysis
        for stage in STAGES:
            basis, ready = stage.basis(a), self._is_ready(stage)
            # A clock serves until the proof's mode has been compared with it.
            if stage.name != "clock" and not (ready and self._is_done(stage)):
                a.done.pop(stage.name, None)
            stored = self._stored.get(stage.name)
            if ready and stage.name not in a.done and stored is not None and stands(stored, basis):
                a.done[stage.name] = self._restored(stage)

    def _tables(self) -> dict[str, Result]:
        """By the name of each file, the result that it belongs to."""
        a, best = self._analysis, self._analysis.most_coherent
        phases = a.clock or (best if best and (best.ratio or "proof" in a.done) else None)
        results = filter(None, [phases, *map(a.result, _WITH_TABLES)])
        return {name: result for result in results for name in result_files(result)}

    def _store(self, stage: Stage, outcome: Outcome) -> None:
        numbers, vectors = packed(outcome.result, outcome.numbers)
        numbers |= {"notes": outcome.notes, "basis": list(outcome.basis)}
        self._steps.write(
            stage.checkpoint, vector_blocks(stage.kind, self._analysis.network), numbers, vectors
        )

    def _read(self, stage: Stage) -> tuple[Results, Any]:
        return self._steps.read(stage.checkpoint, vector_blocks(stage.kind, self._analysis.network))

    def _restored(self, stage: Stage) -> Outcome:
        stored, vectors = self._read(stage)
        result, numbers = unpacked(stage.kind, self._analysis.network, stored, vectors)
        if "basis" not in stored and stage.step:  # Version 1 holds only the result.
            self._analysis.inherited.add(stage.name)
            numbers = protocol_numbers(result) if stage.name == "protocol" else numbers_of(result)
        inform(self._job.ranks, f"resuming from {stage.checkpoint}")
        for text in stored["notes"]:
            note(self._job.ranks, text)
        return Outcome(numbers, result, self._stored.pop(stage.name) or (), stored["notes"])

    def _stored_basis(self, stage: Stage) -> Basis | None:
        """Version 1 names none. Its section was the most coherent mode's, and its curve the protocol's."""

        def field(name: str, key: str) -> Any:
            other = next(other for other in STAGES if other.name == name)
            numbers: Results = (
                self._read(other)[0] if other.checkpoint in self._steps.stored else {"basis": None}
            )
            return None if "basis" in numbers else numbers["fields"][key]

        if "basis" in (stored := self._read(stage)[0]):
            return tuple(stored["basis"])
        if stage.name in ("proof", "modes"):
            return () if stage.name == "proof" else (field("modes", "omega"),)
        basis = (
            0 if self._analysis.has_windings else field("proof", "eigenvalue"),
            field("protocol", "omega"),
        )
        return None if None in basis else basis
