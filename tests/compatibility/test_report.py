"""A report that the first release wrote must stay readable, and must still be what is written."""

import json
from pathlib import Path

import pytest

STORED = Path(__file__).with_name("report-format-1.json")
ARGUMENTS = "audit", "tree", "--x", "0,1/2", "--y", "1/10,1/2", "--json", "-"


@pytest.mark.quick
def test_a_stored_report_serves_as_a_baseline(run):
    result = run(*ARGUMENTS, "--check", "stretch", "--baseline", STORED)
    (finding,) = json.loads(result.stdout)["findings"]
    assert result.returncode == 0
    assert (
        finding["details"]["baseline"] == json.loads(STORED.read_text())["findings"][3]["interval"]
    )


def test_the_same_audit_still_has_every_key_verdict_and_witness(run):
    old, new = (
        json.loads(STORED.read_text()),
        json.loads(run(*ARGUMENTS, "--stretch-bound", 2).stdout),
    )
    for stored, finding in zip(old.pop("findings"), new["findings"], strict=True):
        assert stored.keys() <= finding.keys()
        assert all(stored[key] == finding[key] for key in ("check", "verdict", "witness"))
    assert old.items() <= new.items()
