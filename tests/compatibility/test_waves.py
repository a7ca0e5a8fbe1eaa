"""A panel that was started with format 1 goes on as it would have. Never edit the stored files."""

import json
from pathlib import Path

import pytest

from sampler.frames import draw

FRAME, SAMPLE, STATE = (
    Path(__file__).with_name(name)
    for name in ("frame-format-1.csv", "sample-format-1.csv", "state-format-1.json")
)
DESIGN = {"id": "id", "size": "size", "strata": "region", "k": 5, "seed": "panel"}


@pytest.mark.quick
@pytest.mark.filterwarnings("error::sampler.frames.FrameWarning")
@pytest.mark.parametrize("previous", [STATE, SAMPLE], ids=["state", "sample"])
def test_stored_files_are_read(previous):
    changes = draw(FRAME, **DESIGN, previous=previous).changes
    assert sorted(changes.kept + changes.dropped) == ["01001", "01019", "1005", "=A7", "Café"]
    assert changes.left == []


def test_a_stored_state_rotates_on():
    wave = draw(FRAME, **DESIGN, previous=STATE, rotate=0.5)
    assert wave.ids == ["01001", "1005", "=A7", "Café", "01015"]


def test_the_same_two_waves_write_the_stored_files(tmp_path):
    wave = draw(FRAME, **DESIGN, previous=draw(FRAME, **DESIGN), rotate=0.5)
    wave.save(tmp_path / "sample.csv")
    wave.save_state(tmp_path / "state.json")
    assert (tmp_path / "sample.csv").read_text("utf-8") == SAMPLE.read_text("utf-8")
    assert json.loads((tmp_path / "state.json").read_text()) == json.loads(STATE.read_text())
