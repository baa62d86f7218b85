"""Write the reference of the library and of the command from their docstrings and flags.

A page asks for either one with a comment: ``<!-- generated: api -->`` or
``<!-- generated: commands -->``.
"""

import inspect
import re
import textwrap
from collections.abc import Iterator
from typing import TYPE_CHECKING, Any

import typer

import market_core as mc
from market_core.cli import build

if TYPE_CHECKING:  # the tests use this module without Sphinx
    from sphinx.application import Sphinx

PUBLIC: list[str] = mc.__all__  # type: ignore[attr-defined]  # it is built on first use
MARKER = re.compile(r"<!-- generated: (\w+) -->")
SECTION = re.compile(r"(?m)^(\w[\w ]*)\n-{3,}\n")
LISTS = ("Parameters", "Attributes", "Returns", "Raises", "Warns")


def setup(app: "Sphinx") -> None:
    app.connect("source-read", _fill_page)


def _fill_page(app: "Sphinx", page: str, source: list[str]) -> None:
    source[0] = filled(source[0])


def filled(markdown: str) -> str:
    """The page with each marker replaced by the reference that it asks for."""
    writers = {"api": _api, "commands": _commands}
    return MARKER.sub(lambda marker: "\n\n".join(writers[marker[1]]()), markdown)


def _api() -> Iterator[str]:
    for name in sorted(PUBLIC, key=lambda name: (name[0].isupper(), name)):
        thing = getattr(mc, name)
        yield f"## {'class ' * inspect.isclass(thing)}`{name}`"
        if inspect.isfunction(thing) or "Parameters" in _sections(thing):
            yield _signature(f"mc.{name}", thing)
        yield from _docstring(thing)
        for member, method in _public_methods(thing):
            yield f"### `{name}.{member}`"
            yield _signature(member, method)
            yield from _docstring(method)


def _public_methods(thing: Any) -> list[tuple[str, Any]]:
    """A method is public if its docstring says what it returns. Other methods serve the package."""
    return [
        (name, method)
        for name, method in inspect.getmembers(thing, inspect.isroutine)
        if not name.startswith("_")
        and (getattr(method, "__module__", None) or "").startswith("market_core")
        and "Returns" in _sections(method)
    ]


def _sections(thing: Any) -> dict[str, str]:
    """The sections of a NumPy-style docstring by title. The opening text has an empty title."""
    opening, *rest = SECTION.split(inspect.getdoc(thing) or "")
    return {"": opening, **dict(zip(rest[::2], rest[1::2], strict=True))}


def _signature(name: str, function: Any) -> str:
    """The call with its defaults. It leaves out the types, which the docstring gives in words."""
    described = re.findall(r"(?m)^\S.*?(?= :|$)", _sections(function).get("Parameters", ""))
    names = re.findall(r"\w+", " ".join(described))
    parameters = [
        parameter.replace(annotation=parameter.empty)
        for parameter in inspect.signature(function).parameters.values()
        if parameter.name in names
    ]
    call = re.sub(r"<function .*? at \w+>", "...", f"{name}{inspect.Signature(parameters)}")
    return f"```python\n{textwrap.fill(call, 84, subsequent_indent='    ')}\n```"


def _docstring(thing: Any) -> Iterator[str]:
    for title, text in _sections(thing).items():
        if title:
            yield f"**{title}**"
        if title in LISTS:
            for entry in re.split(r"\n(?=\S)", text.strip()):
                head, _, body = entry.partition("\n")
                yield _entry(thing, title, head, " ".join(body.split()))
        elif title == "Examples":
            yield f"```pycon\n{text.strip()}\n```"
        else:
            yield _linked(re.sub(r"(?m)^\.\. \[\w+\] ", "- ", text))


def _entry(owner: Any, title: str, head: str, description: str) -> str:
    names, _, kind = head.partition(" : ")
    if title == "Attributes" and not description:
        if ", " in names:  # each property has a docstring of its own
            heads = (f"{name} : {kind}" for name in names.split(", "))
            return "\n\n".join(_entry(owner, title, own, "") for own in heads)
        description = _property_text(owner, names)
    if title in ("Parameters", "Attributes") or kind:
        term = ", ".join(f"`{name}`" for name in names.split(", "))
        term += f" ({_with_linked_classes(kind)})" if kind else ""
    else:
        term = _with_linked_classes(head)
    return f"{term}\n: {_linked(description)}" if description.strip() else term


def _property_text(owner: Any, name: str) -> str:
    """The docstring of an attribute that is a property, and nothing for a plain attribute."""
    member = inspect.getattr_static(owner, name, None)
    return " ".join((member.__doc__ or "").split()) if hasattr(member, "__get__") else ""


def _anchor(name: str) -> str:
    """The anchor of a function, a class, or a method such as ``Effect.intervals``."""
    is_class = inspect.isclass(getattr(mc, name, None))
    return "class-" * is_class + name.lower().replace(".", "")


def _with_linked_classes(kind: str) -> str:
    def link(word: re.Match[str]) -> str:
        return f"[{word[0]}](#{_anchor(word[0])})" if word[0] in PUBLIC else word[0]

    return re.sub(r"\b[A-Z]\w+", link, kind.replace("[", r"\["))


def _linked(text: str) -> str:
    """Link the public names that stand in single backticks, and drop citation marks."""

    def link(match: re.Match[str]) -> str:
        name, _, member = match[1].partition(".")
        if name not in PUBLIC:
            return match[0]
        is_method = member in dict(_public_methods(getattr(mc, name)))
        return f"[{match[0]}](#{_anchor(match[1] if is_method else name)})"

    return re.sub(r"(?<!`)`([\w.]+)`(?!`)", link, re.sub(r" ?\[\d+\]_", "", text))


def _commands() -> Iterator[str]:
    """A section for each command. Groups of flags that commands share come once, at the end."""
    group: Any = typer.main.get_command(build())
    shared: dict[str, dict[str, str]] = {}
    for name, command in group.commands.items():
        context = typer.Context(command, info_name=name)
        panels: dict[str, dict[str, str]] = {}
        for parameter in command.params:
            if record := parameter.get_help_record(context):
                panels.setdefault(parameter.rich_help_panel or "", {})[record[0]] = record[1]
        yield f"## `pacebound {name}`"
        yield inspect.cleandoc(command.help)
        usage = " ".join(command.collect_usage_pieces(context)).replace("{", "").replace("}", "")
        yield f"```text\npacebound {name} {usage}\n```"
        for title, flags in panels.items():
            if "--layout" in " ".join(flags):
                shared[title] = flags
                yield "It also takes the [flags for reading files](#flags-for-reading-files)."
            else:
                yield from [f"**{title}**"] if title else []
                yield from _flags(flags)
    yield "## Flags for reading files"
    for title, flags in shared.items():
        yield f"{title}."
        yield from _flags(flags)


def _flags(flags: dict[str, str]) -> Iterator[str]:
    for flag, text in flags.items():
        escaped = re.sub(r"([*_\[])", r"\\\1", text).replace("<", "&lt;")
        yield f"`{flag}`\n: {escaped}"
