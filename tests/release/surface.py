"""Describes the public names and the command line as plain data, and says where a later version breaks an earlier."""

import ast
import dataclasses
import inspect
from importlib import import_module

import typer

from validation._cli._app import COMMANDS, application

PACKAGES = (
    *("qdmodel", "fd_eigen", "splitop", "ccs", "validation"),
    *("validation.references", "validation.references.fock", "validation.references.mps", "validation.testing"),
)
_PROTOCOL = ("__getitem__", "__call__", "__len__", "__iter__", "__bool__", "__neg__", "__pow__", "__truediv__")
_PROTOCOL += tuple(f"__{side}{operation}__" for operation in ("add", "sub", "mul") for side in ("", "r"))
_BY_POSITION = ("POSITIONAL_ONLY", "POSITIONAL_OR_KEYWORD", "VAR_POSITIONAL")


def parameters(function):
    """Each as "name kind" or "name kind default", in order."""
    described = []
    for parameter in inspect.signature(function).parameters.values():
        shown = "a function" if inspect.isfunction(parameter.default) else repr(parameter.default)
        default = [] if parameter.default is parameter.empty else [shown]
        described.append(" ".join([parameter.name, parameter.kind.name, *default]))
    return described


def _set_on_self(cls):
    nodes = (node for node in ast.walk(ast.parse(inspect.getsource(cls))) if isinstance(node, ast.Attribute))
    return [node.attr for node in nodes if isinstance(node.ctx, ast.Store) and ast.unparse(node.value) == "self"]


def describe(thing):
    """A function's parameters; a class's too, with its built-in bases, fields, methods and other attributes."""
    if inspect.ismodule(thing):
        return {}
    if not inspect.isclass(thing):
        return {"parameters": parameters(thing)} if callable(thing) else {}
    ours = [base for base in thing.__mro__ if base.__module__.partition(".")[0] in PACKAGES]
    names = {name for base in ours for name in (*vars(base), *inspect.get_annotations(base), *_set_on_self(base))}
    names = sorted(name for name in names if not name.startswith("_") or name in _PROTOCOL)
    methods = [name for name in names if inspect.isroutine(getattr(thing, name, None))]
    methods = [name for name in methods if not hasattr(getattr(thing, name), "attrname")]  # A cached property.
    fields = [field.name for field in dataclasses.fields(thing)] if dataclasses.is_dataclass(thing) else []
    return {
        "parameters": parameters(thing) if inspect.isfunction(thing.__init__) or hasattr(thing, "_fields") else [],
        "bases": [base.__name__ for base in thing.__mro__ if base.__module__ == "builtins"],
        "fields": fields or list(getattr(thing, "_fields", ())),
        "methods": {name: parameters(getattr(thing, name)) for name in methods},
        "attributes": [name for name in names if name not in methods],
    }


def public_names(package):
    module = import_module(package)
    return {name: describe(getattr(module, name)) for name in module.__all__}


def command_flags():
    """For each command, its arguments by position and its options by flag."""
    group, found = typer.main.get_command(application(COMMANDS)), {}
    for name, command in {"": group, **group.commands}.items():
        found[name] = {}
        for place, parameter in enumerate(command.params):
            flags = [*parameter.opts, *parameter.secondary_opts]
            for flag in flags if parameter.param_type_name == "option" else [f"argument {place + 1}"]:
                found[name][flag] = {
                    "required": parameter.required,
                    "repeatable": parameter.multiple or parameter.nargs < 0,
                    "values": 0 if getattr(parameter, "is_flag", False) else abs(parameter.nargs),
                    "default": repr(parameter.default),
                }
    return found


def json_keys(printed):
    """The keys of a command's JSON, and of the objects in its lists, as in "checks[].name"."""
    lists = {key: value for key, value in printed.items() if isinstance(value, list)}
    inner = {f"{key}[].{name}" for key, rows in lists.items() for row in rows if isinstance(row, dict) for name in row}
    return sorted({*printed, *inner})


def broken_calls(before, now):
    """Why a call that fitted the parameters `before` would fail, or mean something else, `now`."""
    old, new = ({line.split()[0]: line.split(" ", 2)[1:] for line in lines} for lines in (before, now))
    problems = [
        f"{name} is new and required"
        for name, (kind, *default) in new.items()
        if name not in old and not default and not kind.startswith("VAR")
    ]
    for place, (name, (kind, *default)) in enumerate(old.items()):
        if name not in new:
            problems.append(f"{name} is gone")
        elif new[name][0] != kind and (new[name][0] != "POSITIONAL_OR_KEYWORD" or kind.startswith("VAR")):
            problems.append(f"{name} has become {new[name][0]}")
        elif kind in _BY_POSITION and list(new).index(name) != place:
            problems.append(f"{name} has moved")
        elif default and new[name][1:] != default:
            problems.append(f"{name} no longer defaults to {default[0]}")
    return problems


def broken_uses(before, now):
    """The same for two descriptions of a function or class."""
    problems = broken_calls(before.get("parameters", []), now.get("parameters", []))
    for part in ("bases", "fields", "attributes", "methods"):
        problems += [f"its {part} lack {name}" for name in before.get(part, ()) if name not in now.get(part, ())]
    for name, old in before.get("methods", {}).items():
        problems += [f"{name}: {problem}" for problem in broken_calls(old, now["methods"].get(name, old))]
    return problems
