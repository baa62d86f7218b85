"""How every command asks its question, says what it found, and writes its table and reports."""

import functools
import inspect
import warnings
from collections.abc import Callable, Collection, Sequence
from contextlib import ExitStack
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

import typer

import market_core as mc
from market_core.commands.shared.console import print_table, progress_printer, say, write_files
from market_core.commands.shared.method_flags import OF_FIELDS, OF_RUNS
from market_core.commands.shared.reading import BIDS, BUDGETS, READING_FLAGS, InputFiles
from market_core.common.errors import require_between, require_choice
from market_core.common.writing import outputs_among_inputs, require_writable
from market_core.distributed.detached import connected
from market_core.files.export import csv_text
from market_core.questions import KNOBS, MethodOptions, Question
from market_core.report.words import WORDS
from market_core.takeaway.files import FORMATS, Takeaway
from market_core.workspace import Model, Workspace, unused_name
from market_core.workspace.carrying import joined_with_file

FLAGS_EXPLAINED = 20

Command = Callable[..., None]


@dataclass
class Run:
    """One run of a command, with the values of the flags that it shares with others."""

    files: InputFiles
    kind: type[Question]
    fields: dict[str, Any]  # of the question
    out: Path | None
    report: list[Path] | None
    save: Path | None = None
    model: Model = Model.FPPE
    dask: str | None = None
    other_inputs: Sequence[Path] = ()  # the files that the command's own flags name
    given: Collection[str] = ()  # the parameters that were typed, even if as their defaults
    to_close: ExitStack = field(default_factory=ExitStack)

    def __post_init__(self) -> None:
        """Find mistakes before the files are read, which can take minutes."""
        if "confidence_level" in self.fields:
            require_between("confidence_level", self.fields["confidence_level"], 0, 1)
        for path in self.report or []:
            require_choice(f"The ending of {path}", path.suffix[1:].lower(), FORMATS)
        files = self.files
        inputs = files.bids, files.budgets, files.options.get("counts"), *self.other_inputs
        outputs = [*filter(None, [self.out, *(self.report or [])])]
        require_writable(outputs, filter(None, inputs))
        if self.save:  # a workspace may be saved over itself, since that only adds to it
            others = filter(None, inputs[files.are_a_workspace :])
            require_writable([*outputs, self.save], others)
        outputs += filter(None, [self.save])
        for doubt in outputs_among_inputs(outputs, [*filter(None, inputs)]):
            say(f"Warning: {doubt}")

    def refuse_to_save(self, what: str) -> None:
        """Refuse --save before any work is done, for data that a workspace file cannot hold."""
        if self.save:
            raise mc.InputError(
                f"A workspace file holds one log in memory, and so cannot hold {what}. Drop --save."
            )

    def flags_among(self, *names: str) -> str:
        """Name those of these flags that the user typed, as in "--by and --relative", or ""."""
        return " and ".join(f"--{name.replace('_', '-')}" for name in names if name in self.given)

    def warn_of_unused(self, reason: str, *names: str) -> None:
        if flags := self.flags_among(*names):
            say(f"Warning: {flags} had no effect, because {reason}.")

    @functools.cached_property
    def client(self) -> Any:
        return None if self.dask is None else self.to_close.enter_context(connected(self.dask))

    @functools.cached_property
    def workspace(self) -> Workspace:
        """The workspace read from the files. A command that reads differently sets this first."""
        if self.dask is not None:
            self.refuse_to_save("a log that is read with --dask")
        return self.files.read(self.model, self.client)

    def ask(self, kind: type[Question] | None = None, **fields: Any) -> None:
        """Ask the command's question, and write the answer.

        With ``kind``, another kind of question is asked, which must accept all of the same fields.
        """
        question = (kind or self.kind)(**self.fields, **fields)
        self.show(Takeaway(self.workspace, question))

    def show(self, takeaway: Takeaway, table_name: str | None = None) -> None:
        """Print an answer's findings, and write its reports and its main or named table."""
        if self.save:  # so that a refusal comes before the work
            joined_with_file(self.workspace, self.save)
        answer = self.workspace.ask(takeaway.question, progress_printer(takeaway.question.doing))
        flags = answer.flags.head(FLAGS_EXPLAINED).itertuples()
        # The reader's warnings were given as the files were read.
        doubts = (own for own in answer.warnings if not isinstance(own, mc.ReadingWarning))
        lines = [
            *answer.notes,
            *(f"{row.buyer} is {row.flag}. {row.explanation}" for row in flags),
            *(f"Warning: {doubt}" for doubt in doubts),
            *([answer.fit.verdict] if answer.fit else []),
            *answer.sentences,
        ]
        say("\n".join(dict.fromkeys(lines)))
        if table_name is not None:
            require_choice("--table", table_name, takeaway.tables)
        table = answer.table if table_name is None else takeaway.tables[table_name]
        reports = {path: takeaway.file(path.suffix[1:].lower()) for path in self.report or []}
        if self.save:
            saved, fields = self.workspace.questions, takeaway.question.saved()
            saved[unused_name(takeaway.question.kind, saved, fields)] = fields
            self.workspace.name = self.workspace.name or self.save.stem
            reports[self.save] = joined_with_file(self.workspace, self.save).content()
        write_files(reports | ({self.out: csv_text(table).encode()} if self.out else {}))
        if self.out is None:
            print_table(table)


def asks(kind: type[Question], *optional: str) -> Callable[[Command], Command]:
    """Give a command the shared flags, whose values it gets as a `Run` in its first parameter.

    The shared flags name the input files and say how to read them. They also include --out,
    --report, --save and a flag for each field of the question ``kind``. A command gets --model or
    --dask only if ``optional`` has "model" or "dask".
    """
    defaults = {name: own.default for name, own in kind.model_fields.items() if name in OF_FIELDS}
    knobs = list(KNOBS) if "options" in kind.model_fields else []
    of_run = [*optional, "out", "report", "save"]

    def decorate(command: Command) -> Command:
        @functools.wraps(command)
        def with_run(
            context: typer.Context, bids: Path, budgets: Path | None, **arguments: Any
        ) -> None:
            def taken(names: Any) -> dict[str, Any]:
                return {name: arguments.pop(name) for name in names}

            sources = {name: context.get_parameter_source(name) for name in arguments}
            given = [name for name, own in sources.items() if own and own.name == "COMMANDLINE"]
            files = InputFiles.of_flags(bids, budgets, taken(READING_FLAGS))
            files = replace(files, is_model_given="model" in given)
            fields = taken(defaults) | ({"options": MethodOptions(**taken(knobs))} if knobs else {})
            shared = taken(of_run)
            paths = [own for own in arguments.values() if isinstance(own, Path)]
            run = Run(files, kind, fields, **shared, other_inputs=paths, given=given)
            # An answer holds its warnings, so the library need not raise them too.
            with (
                run.to_close,
                warnings.catch_warnings(action="ignore", category=mc.InferenceWarning),
            ):
                try:
                    command(run, **arguments)
                except mc.InputError as error:
                    raise mc.InputError(WORDS[run.model].own(str(error))) from None

        _, *own = inspect.signature(command).parameters.values()
        flags: list[tuple[str, Any, Any]] = [("context", typer.Context, inspect.Parameter.empty)]
        flags += [("bids", BIDS, inspect.Parameter.empty), ("budgets", BUDGETS, None)]
        flags += [(each.name, each.annotation, each.default) for each in own]
        flags += [(name, OF_FIELDS[name], defaults.get(name)) for name in (*defaults, *knobs)]
        flags += [(name, OF_RUNS[name], getattr(Run, name, None)) for name in of_run]
        flags += [(name, flag, None) for name, flag in READING_FLAGS.items()]
        parameters = [
            inspect.Parameter(name, inspect.Parameter.KEYWORD_ONLY, default=usual, annotation=flag)
            for name, flag, usual in flags
        ]
        vars(with_run)["__signature__"] = inspect.Signature(parameters)
        with_run.__annotations__ = {each.name: each.annotation for each in parameters}
        return with_run

    return decorate
