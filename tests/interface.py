"""The interface as plain data: what the packages export, the dataclasses behind that, and the commands.

`python tests/interface.py > fixtures/interface-N.json` records it for a release.
"""

import argparse
import contextlib
import dataclasses
import importlib
import inspect
import json
import typing
from unittest import mock

from cmm_uncertainty import cli
from cmm_uncertainty.setup.sections import Setup

PACKAGES = (
    "cmm_formats", "cmm_formats.dmis", "cmm_formats.dml", "cmm_formats.pcdmis", "cmm_formats.points",
    "cmm_formats.qif", "cmm_uncertainty", "cmm_uncertainty.simulation", "cmm_uncertainty.verification",
)  # fmt: skip
PLAIN = (type(None), bool, int, float, str, tuple)


def parameters(function):
    """As `name` or `name=default`. One that can only be given by keyword starts with `*`."""
    words = []
    for each in inspect.signature(function).parameters.values():
        default = "" if each.default is each.empty else f"={each.default if isinstance(each.default, PLAIN) else '...'}"
        words.append("*" * (each.kind is each.KEYWORD_ONLY) + each.name + default)
    return words


def names():
    found = {}

    def describe(name, thing):
        is_class = isinstance(thing, type)
        found[name] = parameters(thing) if is_class or inspect.isfunction(thing) else []
        if inspect.isfunction(thing) or is_class:
            with contextlib.suppress(NameError):
                follow(typing.get_type_hints(thing).values())
        for member, value in vars(thing).items() if is_class else ():
            if not member.startswith("_") and member not in getattr(thing, "__dataclass_fields__", ()):
                describe(f"{name}.{member}", value)

    def follow(hints):
        for hint in hints:
            if dataclasses.is_dataclass(hint) and hint.__name__ not in found:
                describe(hint.__name__, hint)
            follow(typing.get_args(hint))

    for package in PACKAGES:
        module = importlib.import_module(package)
        for name in module.__all__:
            thing = getattr(module, name)
            if isinstance(thing, type) and dataclasses.is_dataclass(thing):
                found[f"{package}.{name}"] = []
                follow([thing])
            else:
                describe(f"{package}.{name}", thing)
    follow([Setup])
    return found


def commands():
    """Each argument, with its number of values, whether it is required, and its choices."""
    found = {}

    def describe(parser):
        for action in parser._actions:
            if isinstance(action, argparse._SubParsersAction):
                for each in action.choices.values():
                    describe(each)
            else:
                words = [f"values={action.nargs}", *["optional"] * (not action.required), *(action.choices or ())]
                found.update({f"{parser.prog} {flag}": words for flag in action.option_strings or [action.dest]})

    def parse_args(parser, words):
        describe(parser)
        raise SystemExit

    with mock.patch.object(argparse.ArgumentParser, "parse_args", parse_args):
        for command in cli.COMMANDS:
            cli.main([command])
    return found


if __name__ == "__main__":
    lines = (f"{json.dumps(key)}: {json.dumps(words)}" for key, words in sorted((names() | commands()).items()))
    print("{", ",\n".join(lines), "}", sep="\n")
