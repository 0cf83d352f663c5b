"""What a release offers keeps working: `surface.txt` lists it, and lines are only ever added."""

import inspect
from pathlib import Path
from typing import Literal, get_args, get_origin

import typer.main

from boldscope import compute
from boldscope.app.cli import cli
from boldscope.app.server import create_server
from boldscope.app.settings import Settings
from boldscope.app.view.model import View
from boldscope.compute.limits import Limit

PINNED = Path(__file__).with_name("surface.txt")


def commands():
    for name, command in typer.main.get_command(cli).commands.items():
        arguments = [each for each in command.params if each.param_type_name == "argument"]
        yield " ".join(["command", name, *(each.name.upper() for each in arguments)])
        for option in (each for each in command.params if each not in arguments):
            for flag in (*option.opts, *option.secondary_opts):
                yield f"option {name} {flag}" + " (required)" * option.required
            for choice in choices(option.type_descriptor.annotation):
                yield f"option {name} {option.opts[0]} {choice}"


def choices(annotation):
    if get_origin(annotation) is Literal:
        return get_args(annotation)
    return [choice for part in get_args(annotation) for choice in choices(part)]


def link_settings():
    """A link names only what differs from the defaults, so those are part of its meaning."""
    for name, field in View.model_fields.items():
        yield f"link {name} defaults to {field.default!r}"
        yield from (f"link {name}={choice}" for choice in choices(field.annotation))


def python_names():
    for name in compute.__all__:
        yield f"python {name}"
        if inspect.isfunction(offered := getattr(compute, name)):
            for at, each in enumerate(inspect.signature(offered).parameters.values()):
                place = "keyword" if each.kind is each.KEYWORD_ONLY else f"argument {at + 1}"
                default = "" if each.default is each.empty else f"={each.default!r}"
                yield f"python {name} {place} {each.name}{default}"


def routes():
    for rule in create_server(Settings(password="any password")).url_map.iter_rules():
        if not rule.rule.startswith("/_"):  # Dash's own
            yield from (f"route {verb} {rule}" for verb in rule.methods - {"HEAD", "OPTIONS"})


def offered():
    variables = [f"BOLDSCOPE_{name.upper()}" for name in Settings.model_fields]
    variables += [limit.setting for limit in Limit]
    named = (f"variable {name}" for name in variables)
    return {*commands(), *link_settings(), *python_names(), *routes(), *named}


def test_all_that_was_released_is_still_offered_and_all_that_is_offered_is_pinned():
    pinned, now = set(PINNED.read_text(encoding="utf-8").splitlines()), offered()
    assert sorted(pinned - now) == [], "Users rely on these. Restore them."
    assert sorted(now - pinned) == [], f"Name these with care, and add them to {PINNED.name}."
