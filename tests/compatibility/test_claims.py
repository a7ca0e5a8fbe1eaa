"""A ledger in format 1 keeps its keys and their meaning. Only its prose may change."""

import json
from pathlib import Path

STORED = Path(__file__).with_name("claims-format-1.json")
PROSE = {"statement", "source", "evidence", "correction"}


def assert_keeps(stored, written):
    for key, value in stored.items():
        if key in PROSE:
            assert type(written[key]) is type(value)
        elif key == "claims":
            for old, new in zip(value, written[key], strict=True):
                assert_keeps(old, new)
        elif isinstance(value, dict):
            assert_keeps(value, written[key])
        else:
            assert written[key] == value


def test_format_1(run):
    written = run("claims", "sparse-parent", "--json", "-").stdout
    assert_keeps(json.loads(STORED.read_text()), json.loads(written))
