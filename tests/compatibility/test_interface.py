"""A program written against a release keeps working: no name, argument or flag goes away.

interface.json lists what has been released. To add to it, run this file as a script.
"""

import importlib
import inspect
import json
from pathlib import Path

import typer

from verification.cli.main import app

PINNED = Path(__file__).with_name("interface.json")
MODULES = [
    "sampler",
    "sampler.frames",
    *(f"sampler.applications.{name}" for name in ("paging", "labeling", "welfare")),
    "verification",
    *(f"verification.{name}" for name in ("broken", "claims", "exact", "strategies")),
]
RETURNED = ("Live", "Plan", "Relaxation", "Wave")  # users get these, and never construct them
# What methods use on each other, as sampler/methods/base.py marks it.
INSIDE = ("read", "admit", "cap_remedy", "plan", "select", "state", "fill", "table")


def arguments(function):
    """Each as ``name``, ``name=`` with a default, or ``*name`` when it is keyword-only."""
    return [
        "*" * (p.kind is p.KEYWORD_ONLY) + name + "=" * (p.default is not p.empty)
        for name, p in inspect.signature(function).parameters.items()
        if name != "self" and p.kind not in (p.VAR_POSITIONAL, p.VAR_KEYWORD)
    ]


def members(path, value):
    is_error = inspect.isclass(value) and issubclass(value, Exception)
    made_for_users = inspect.isclass(value) and value.__name__ in RETURNED
    yield path, arguments(value) if callable(value) and not is_error and not made_for_users else []
    if inspect.isclass(value) and not is_error:
        for name, member in inspect.getmembers(value):
            if inspect.isfunction(member) and not name.startswith(("_", *INSIDE)):
                yield f"{path}.{name}", arguments(member)
            elif isinstance(member, property) and not name.startswith("_"):
                yield f"{path}.{name}", []


def interface():
    found = {}
    for module in map(importlib.import_module, MODULES):
        for name in module.__all__:
            found.update(members(f"{module.__name__}.{name}", getattr(module, name)))
    for name, command in typer.main.get_command(app).commands.items():
        flags = (flag for p in command.params for flag in p.opts if flag.startswith("-"))
        found[f"hypersimplex {name}"] = [f"*{flag}=" for flag in flags]
    return found


def still_accepts(released, now):
    """Whether every call that fits the released arguments fits the present ones."""

    def names(listed, positional=False):
        return [a.strip("*=") for a in listed if not (positional and a.startswith("*"))]

    def required(listed):
        return set(names(a for a in listed if not a.endswith("=")))

    in_order = names(released, positional=True)
    return (
        names(now, positional=True)[: len(in_order)] == in_order
        and set(names(released)) <= set(names(now))
        and required(now) <= required(released)
    )


def test_the_released_interface_is_still_there():
    now, released = interface(), json.loads(PINNED.read_text("utf-8"))
    assert [n for n in released if n not in now or not still_accepts(released[n], now[n])] == []


def test_what_counts_as_a_break():
    assert still_accepts(["x", "*k="], ["x", "k=", "*new="])
    for now in ["x"], ["y", "*k="], ["x", "*k"], ["*x", "*k="], ["x", "new", "*k="]:
        assert not still_accepts(["x", "*k="], now)


if __name__ == "__main__":
    if PINNED.exists():
        test_the_released_interface_is_still_there()
    lines = (f"{json.dumps(name)}: {json.dumps(listed)}" for name, listed in interface().items())
    PINNED.write_text("{\n" + ",\n".join(lines) + "\n}\n", "utf-8")
