"""Finding the public names and their signatures."""

import dataclasses
import inspect
import re
import sys
from functools import cached_property

MODULES = ["chebrearr", "chebrearr.kuiper", "chebrearr.plot", "chebrearr.reference"]
SECTION = re.compile(r"^(\w[\w ]*)\n-{3,}\n", re.MULTILINE)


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


def returned_classes(things):
    """Our classes that are not exported, but that users meet in results and attributes."""
    known = {
        cls.__name__: cls
        for module in list(sys.modules.values())
        if module.__name__.partition(".")[0] == "chebrearr"
        for cls in vars(module).values()
        if inspect.isclass(cls) and is_ours(cls) and not issubclass(cls, cached_property)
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
