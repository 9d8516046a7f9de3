"""Write api.md from the docstrings of the public names. `make docs` runs this."""

import dataclasses
import importlib
import inspect
import re
import sys
import textwrap
from functools import cached_property
from pathlib import Path

PAGE = Path(__file__).with_name("api.md")
MODULES = ["chebrearr", "chebrearr.kuiper", "chebrearr.plot", "chebrearr.reference"]
INTRODUCTION = """\
# API reference

Built from the docstrings by `make docs`. Names that are not on this page are private."""
SECTION = re.compile(r"^(\w[\w ]*)\n-{3,}\n", re.MULTILINE)
LIST_SECTIONS = {"Parameters", "Attributes", "Returns", "Yields", "Raises", "Warns"}


def is_ours(thing):
    return getattr(thing, "__module__", "").partition(".")[0] == "chebrearr"


def public(module):
    """The functions, classes and objects that a module exports, by name."""
    defined = [
        name
        for name, value in vars(module).items()
        if name[0] != "_" and getattr(value, "__module__", None) == module.__name__
    ]
    exported = {name: getattr(module, name) for name in getattr(module, "__all__", defined)}
    return {name: value for name, value in exported.items() if not inspect.ismodule(value)}


def members(cls):
    """The documented methods and properties of a class, with those of its private bases."""
    found = {}
    for base in filter(is_ours, cls.__mro__):
        for name, value in vars(base).items():
            kinds = (property, cached_property, classmethod, staticmethod)
            if name[0] != "_" and (inspect.isfunction(value) or isinstance(value, kinds)):
                found.setdefault(name, getattr(cls, name))
    return {name: value for name, value in found.items() if value.__doc__}


def signature(thing):
    """The parameters without their types, which the docstring gives in words."""
    if inspect.isclass(thing):
        has_parameters = "Parameters" in SECTION.findall(inspect.getdoc(thing) or "")
        if not has_parameters:  # Users get these objects, and do not make them.
            return ""
    elif not inspect.isroutine(thing) or isinstance(thing, cached_property):
        return ""
    parameters = [
        parameter.replace(annotation=parameter.empty)
        for parameter in inspect.signature(thing).parameters.values()
        if parameter.name != "self"
    ]
    return str(inspect.Signature(parameters))


def prose(text):
    return text.replace("``", "`").strip()


def bullets(body):
    items = []
    for entry in re.split(r"\n(?=\S)", body.strip()):
        head, _, description = entry.partition("\n")
        name, _, kind = head.partition(" : ")
        item = f"- `{name}`" + (f" ({prose(kind)})" if kind else "")
        items.append(item + (": " + " ".join(prose(description).split()) if description else ""))
    return "\n".join(items)


def examples(body):
    paragraphs = body.strip().split("\n\n")
    blocks = [f"```pycon\n{p}\n```" if p.startswith(">>>") else prose(p) for p in paragraphs]
    return "\n\n".join(blocks).replace("```\n\n```pycon\n", "")


def markdown(docstring):
    """A docstring in numpydoc's format, as Markdown."""
    summary, *sections = SECTION.split(docstring)
    parts = [prose(summary)]
    for title, body in zip(sections[::2], sections[1::2], strict=True):
        if title == "Examples":
            parts.append(examples(body))
        else:
            content = bullets(body) if title in LIST_SECTIONS else prose(textwrap.dedent(body))
            parts += [f"**{title}**", content]
    return "\n\n".join(parts)


def entry(level, name, thing):
    parts = [f"{'#' * level} `{name}`"]
    if parameters := signature(thing):
        parts.append(f"`{name}{parameters}`")
    if not inspect.getdoc(thing):
        raise SystemExit(f"{name} is public and has no docstring")
    parts.append(markdown(inspect.getdoc(thing)))
    if inspect.isclass(thing):
        for member, value in members(thing).items():
            parts += entry(level + 1, f"{name}.{member}", value)
    return parts


def returned_classes(things):
    """Our classes that are not exported, but that users meet in results and attributes."""
    known = {
        cls.__name__: cls
        for module in list(sys.modules.values())
        if module.__name__.partition(".")[0] == "chebrearr"
        for cls in vars(module).values()
        if inspect.isclass(cls) and is_ours(cls)
    }
    reached = list(things)
    for thing in reached:  # The list grows as classes are found.
        for name in re.findall(r"\w+", " ".join(map(str, result_types(thing)))):
            if name in known and known[name] not in reached:
                reached.append(known[name])
    return reached[len(things) :]


def result_types(thing):
    if not inspect.isclass(thing):
        function = getattr(thing, "fget", None) or getattr(thing, "func", thing)
        return [getattr(function, "__annotations__", {}).get("return")]
    if dataclasses.is_dataclass(thing):
        fields = {field.name: field.type for field in dataclasses.fields(thing)}
    else:
        fields = inspect.get_annotations(thing)
    fields = {**{name: type(value).__name__ for name, value in vars(thing).items()}, **fields}
    types = [kind for name, kind in fields.items() if name[0] != "_"]
    return types + [kind for member in members(thing).values() for kind in result_types(member)]


def build():
    parts, things = [INTRODUCTION], []
    for module in map(importlib.import_module, MODULES):
        parts += [f"## `{module.__name__}`", markdown(inspect.getdoc(module))]
        for name, thing in public(module).items():
            is_instance = not (inspect.isclass(thing) or inspect.isroutine(thing))
            things.append(type(thing) if is_instance else thing)
            prefix = module.__name__.partition(".")[2]
            parts += entry(3, f"{prefix}.{name}".lstrip("."), things[-1])
    parts += ["## Types of results", "The functions above return these. They are not imported."]
    for cls in returned_classes(things):
        parts += entry(3, cls.__name__, cls)
    return "\n\n".join(parts) + "\n"


if __name__ == "__main__":
    PAGE.write_text(build(), encoding="utf-8", newline="\n")
