"""The outcome of a run, and its report."""

from dataclasses import dataclass

from mpmath import mpf

from hml_tools.check import Verdict
from hml_tools.conform.matrices import MatrixVerdict
from hml_tools.conform.stages import AnyProblem
from hml_tools.printing import printable, rough_bound

_IN_WORDS = {"loss": "log-likelihood deficit"}  # since in prose, a loss is one of light


@dataclass(frozen=True)
class Case:
    """One `problem`, by its `id`: the `verdict` if there was an answer, and the `cause`."""

    id: str
    problem: AnyProblem
    verdict: Verdict | MatrixVerdict | None
    cause: str
    tried: bool = True

    @property
    def passed(self) -> bool:
        """Whether there was an answer, and it passed."""
        return bool(self.verdict)

    @property
    def hints(self) -> tuple[str, ...]:
        """The run's diagnosis, if this case bears it out."""
        return () if self.verdict is None else self.verdict.hints

    def measures(self) -> dict[str, mpf | None]:
        """How far off the answer was, by name. Each is an upper bound, or None if there is none."""
        if isinstance(self.verdict, Verdict):
            verdict = self.verdict
            return {"gap": verdict.gap, "loss": verdict.loss, "distance": verdict.distance}
        nothing = dict.fromkeys(["gap", "loss", "distance"])
        return nothing if self.verdict is None else nothing | {"error": self.verdict.error}


@dataclass(frozen=True, repr=False)
class Conformance:
    """The `cases` of a run, and its `diagnosis`. True if all passed; prints as a report."""

    cases: tuple[Case, ...]
    model: str
    seed: int
    diagnosis: tuple[str, ...] = ()
    stage: str = "whole"
    unbinned: bool = False

    def __bool__(self) -> bool:
        return all(case.passed for case in self.cases)

    def __repr__(self) -> str:
        if self:
            return self.count()
        lines = [line for case in self.cases if not case.passed for line in self.lines(case)]
        return "\n".join([*lines, *self.ending()])

    def count(self) -> str:
        """The last line of the report."""
        passed = sum(case.passed for case in self.cases)
        return f"{passed} passed, {len(self.cases) - passed} failed"

    def accuracy(self) -> dict[str, mpf]:
        """The worst of each measure, over the answers that have it."""
        worst: dict[str, mpf] = {}
        for case in self.cases:
            for name, value in case.measures().items():
                if value is not None:
                    worst[name] = max(value, worst.get(name, value))
        return worst

    def recipe(self, case: Case) -> str:
        """The command that writes a case's problem to a file."""
        flags = ""
        if self.stage != "whole":
            flags += f" --stage {self.stage}"
        if self.unbinned:
            flags += " --unbinned"
        if self.model != "exact":
            flags += f" --model {self.model}"
        if self.seed != 0:
            flags += f" --seed {self.seed}"
        return f"hml conform{flags} --problem {case.id} > {case.id}.txt"

    def lines(self, case: Case) -> list[str]:
        """What the report says of one case."""
        if case.passed:
            return [f"ok    {case.id}"]
        cause, *details = [printable(line) for line in case.cause.split("\n")]
        if case.tried:
            details.append(f"input: {self.recipe(case)}")
        return [f"FAIL  {case.id}: {cause}", *(f"      {line}" for line in details)]

    def ending(self) -> list[str]:
        """The diagnosis, the accuracy reached, and the count."""
        lines = [f"diagnosis: {text}" for text in self.diagnosis]
        worst = [
            f"{_IN_WORDS.get(name, name)} {rough_bound(value)}"
            for name, value in self.accuracy().items()
        ]
        if worst:
            line = f"accuracy reached, at worst: {', '.join(worst)}"
            hopeless = sum(not _has_measures(case) for case in self.cases)
            if hopeless:
                line += f"; but {hopeless} gave no answer that any limit would pass"
            lines.append(line)
        return [*lines, self.count()]


def _has_measures(case: Case) -> bool:
    """Whether a case had an answer of the right kind, however far off."""
    if isinstance(case.verdict, Verdict):
        return not case.verdict.fault
    return case.verdict is not None
