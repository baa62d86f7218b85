"""The base classes of questions, through which the command and the dashboard use the library."""

import inspect
import json
from typing import Annotated, Any, ClassVar, cast

import pydantic

import market_core as mc
from market_core.common.errors import first_fault, require_choice
from market_core.workspace import Answer, Progress, Workspace

KINDS: dict[str, type["Question"]] = {}


def _in_python(argument: Any) -> str:
    """An argument written as Python source."""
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
        """The call as Python source, with the variable named ``data`` as its first argument."""
        named = (f"{name}={value!r}" for name, value in self.keywords.items())
        return f"mc.{self.function}({', '.join([data, *map(_in_python, self.arguments), *named])})"

    def result(self, workspace: Workspace, progress: Progress | None, *data: Any) -> Any:
        """Run the call, or return the result that the workspace has kept for the same call.

        Questions that differ only in, say, their confidence level therefore share one result.
        """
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
    doing: ClassVar[str] = "Resampling"  # the label of the progress bar
    # The kinds of question whose answers follow this one's in a report.
    background: ClassVar[tuple[str, ...]] = ()
    # If true, a warning comes before the headline when the back-test has failed.
    is_advice: ClassVar[bool] = False
    # The names of the two logs, for a question that compares two.
    logs: ClassVar[tuple[str, str]] = ("control", "treatment")
    # If true, copies of the log must keep the times of the auctions.
    needs_times: ClassVar[bool] = False
    # A Python expression for the main table. Names in braces are replaced by the question's fields.
    table_in_python: ClassVar[str] = "result"

    @classmethod
    def __pydantic_init_subclass__(cls, **options: Any) -> None:
        if not (kind := cls.model_fields["kind"]).is_required():
            if kind.default in KINDS:
                raise TypeError(f"{cls.__name__} needs a kind of its own, not {kind.default!r}.")
            KINDS[kind.default] = cls

    def call(self) -> Call:
        """The call of the library's function that answers this question, with its arguments."""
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
        """The sentence after the headline that says which days the intervals apply to."""
        return ""

    def python(self, workspace: Workspace) -> list[str]:
        """Lines of Python that compute the answer's main table, ``table``, from ``equilibrium``."""
        return self.lines(self.call().python())

    def lines(self, call: str) -> list[str]:
        """Two lines of Python: one stores ``call`` in ``result``, and one makes ``table`` of it."""
        return [f"result = {call}", f"table = {self.table_in_python.format(**dict(self))}"]

    def related(self, workspace: Workspace) -> list["Question"]:
        """The questions whose answers follow this one's in a report."""
        kinds = [kind for kind in self.background if workspace.has_advice or kind == "intervals"]
        if kinds and workspace.markets[0].daily is not None:
            kinds.append("days")
        return [self.as_kind(kind) for kind in kinds]

    def saved(self) -> dict[str, Any]:
        """The question as a file stores it: its kind, and the fields that are not defaults."""
        return {"kind": self.kind, **json.loads(self.model_dump_json(exclude_defaults=True))}

    def fields(self, *names: str) -> dict[str, Any]:
        return {name: getattr(self, name) for name in names}

    def as_kind(self, kind: str, **fields: Any) -> Any:
        """Make a question of another kind, copying the fields that the two kinds share."""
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
        """The keyword arguments ``n_resamples`` and ``rng``, for the library's functions."""
        return {"n_resamples": self.n_resamples, "rng": self.seed}


def _of_its_kind(saved: Any) -> Any:
    """Turn a dict into the question that its ``kind`` names, and leave other input alone."""
    if not isinstance(saved, dict):
        return saved
    require_choice("The kind of question", saved.get("kind"), KINDS)
    return KINDS[saved["kind"]].model_validate(saved)


AnyQuestion = Annotated[pydantic.SerializeAsAny[Question], pydantic.BeforeValidator(_of_its_kind)]


def saved_question(fields: dict[str, Any]) -> Question:
    """Rebuild a question from the fields that `Question.saved` returned."""
    try:
        return cast(Question, _of_its_kind(fields))
    except pydantic.ValidationError as error:
        raise mc.InputError(f"The saved question has a mistake {first_fault(error)}") from None
