"""What every kind of question has."""

import inspect
import json
from typing import Annotated, Any, ClassVar, cast

import pydantic

import market_core as mc
from market_core.common.errors import first_fault, require_choice
from market_core.workspace import Answer, Progress, Workspace

KINDS: dict[str, type["Question"]] = {}


def _in_python(argument: Any) -> str:
    if not isinstance(argument, mc.Scenario):
        return repr(argument)
    keywords = ", ".join(f"{name}={own!r}" for name, own in argument.changes().items())
    return f"mc.Scenario({keywords})"


class Call:
    """A call of a public function, which can be run and can be written as Python.

    Its first argument is the workspace's equilibrium, unless other ``data`` are given.
    """

    def __init__(self, function: str, /, *arguments: Any, **keywords: Any) -> None:
        self.function, self.arguments, self.keywords = function, arguments, keywords

    def python(self, data: str = "equilibrium") -> str:
        named = (f"{name}={value!r}" for name, value in self.keywords.items())
        return f"mc.{self.function}({', '.join([data, *map(_in_python, self.arguments), *named])})"

    def result(self, workspace: Workspace, progress: Progress | None, *data: Any) -> Any:
        """Questions that make the same call, such as at two confidence levels, share its result."""
        function = getattr(mc, self.function)
        offered = {"progress": progress, "client": workspace.client}
        taken = inspect.signature(function).parameters
        keywords = self.keywords | {name: own for name, own in offered.items() if name in taken}
        return workspace.kept(
            f"mc.{self.function}",
            repr((self.arguments, self.keywords)),
            lambda: function(*data or [workspace.equilibrium], *self.arguments, **keywords),
        )


class Question(pydantic.BaseModel):
    """A question about a workspace's data. Its fields are all that the answer depends on."""

    model_config = pydantic.ConfigDict(frozen=True, extra="forbid", ser_json_inf_nan="strings")

    kind: str
    doing: ClassVar[str] = "Resampling"  # shown beside the progress
    background: ClassVar[tuple[str, ...]] = ()  # the kinds whose answers follow it in a report
    is_advice: ClassVar[bool] = False  # then a failed back-test comes before its headline
    logs: ClassVar[tuple[str, str]] = ("control", "treatment")  # their names, if it takes two
    needs_times: ClassVar[bool] = False  # then copies of the log keep their times
    table_in_python: ClassVar[str] = "result"  # the main table, with fields in braces

    @classmethod
    def __pydantic_init_subclass__(cls, **options: Any) -> None:
        if not (kind := cls.model_fields["kind"]).is_required():
            if kind.default in KINDS:
                raise TypeError(f"{cls.__name__} needs a kind of its own, not {kind.default!r}.")
            KINDS[kind.default] = cls

    def call(self) -> Call:
        """The library's function that does the work, with its arguments."""
        raise NotImplementedError(f"{type(self).__name__} makes no single call of the library.")

    def answer(self, workspace: Workspace, progress: Progress | None) -> Answer:
        """Work out the answer. Callers use `Workspace.ask`, which keeps it and adds warnings."""
        return self.explain(self.call().result(workspace, progress), workspace.equilibrium)

    def preview(self, workspace: Workspace, progress: Progress | None) -> Answer:
        """The estimates without their intervals. Only slow kinds of question define this."""
        raise NotImplementedError(f"{type(self).__name__} has no preview.")

    def explain(self, result: Any, at: mc.Equilibrium) -> Answer:
        """Turn the result of the call into tables, sentences and figures."""
        raise NotImplementedError(f"{type(self).__name__} must define explain or answer.")

    def scope(self, workspace: Workspace) -> str:
        """The sentence after the headline, which says what days its intervals are about."""
        return ""

    def python(self, workspace: Workspace) -> list[str]:
        """Lines of Python that go from ``equilibrium`` to the main table, named ``table``."""
        return self.lines(self.call().python())

    def lines(self, call: str) -> list[str]:
        return [f"result = {call}", f"table = {self.table_in_python.format(**dict(self))}"]

    def related(self, workspace: Workspace) -> list["Question"]:
        """The questions whose answers follow this one's in a report."""
        kinds = [kind for kind in self.background if workspace.has_advice or kind == "intervals"]
        if kinds and workspace.markets[0].daily is not None:
            kinds.append("days")
        return [self.as_kind(kind) for kind in kinds]

    def saved(self) -> dict[str, Any]:
        """The fields that differ from their defaults, and the kind, as a file keeps them."""
        return {"kind": self.kind, **json.loads(self.model_dump_json(exclude_defaults=True))}

    def fields(self, *names: str) -> dict[str, Any]:
        return {name: getattr(self, name) for name in names}

    def as_kind(self, kind: str, **fields: Any) -> Any:
        """A question of another kind, with the values of the fields that the two share."""
        names = KINDS[kind].model_fields.keys() - {"kind"}
        return KINDS[kind](**{name: value for name, value in self if name in names} | fields)


class Resampled(Question):
    """A question whose answer has intervals, from resamples of the log."""

    n_resamples: int = 1000
    seed: int = 0
    confidence_level: float = 0.95
    is_about_the_log: ClassVar[bool] = True  # False if it has no intervals for the log's days

    def scope(self, workspace: Workspace) -> str:
        if not self.is_about_the_log:
            return ""
        if workspace.has_days_as_clusters:
            return "Days are the clusters, so intervals are about other days like these too."
        if not (workspace.model.has_pacing or workspace.has_dates):
            return "Intervals are about other items like these."
        return "Intervals are about these days; other days can differ by more."

    @property
    def draws(self) -> dict[str, Any]:
        """The library's keywords for the resamples."""
        return {"n_resamples": self.n_resamples, "rng": self.seed}


def _of_its_kind(saved: Any) -> Any:
    if not isinstance(saved, dict):
        return saved
    require_choice("The kind of question", saved.get("kind"), KINDS)
    return KINDS[saved["kind"]].model_validate(saved)


AnyQuestion = Annotated[pydantic.SerializeAsAny[Question], pydantic.BeforeValidator(_of_its_kind)]


def saved_question(fields: dict[str, Any]) -> Question:
    """The question that `Question.saved` gave these fields for."""
    try:
        return cast(Question, _of_its_kind(fields))
    except pydantic.ValidationError as error:
        raise mc.InputError(f"The saved question has a mistake {first_fault(error)}") from None
