"""Declaring claims, running them, and the budget that they share."""

import json
from fractions import Fraction

import numpy as np
import pytest

import sampler
from verification import broken, claims
from verification.claims import Bench, Evidence, claim


def giving(*verdicts, id="mine", **options):
    pieces = [Evidence("exact", verdict, "Text.", {"saw": verdict}) for verdict in verdicts]
    return claim(id, "A statement.", **options)(lambda bench: pieces)


@pytest.mark.parametrize(
    ("verdicts", "verdict", "overall"),
    [
        (["holds", "holds"], "holds", "holds"),
        (["holds", "vacuous"], "vacuous", "holds"),
        (["vacuous", "inconclusive", "holds"], "inconclusive", "inconclusive"),
        (["inconclusive", "refuted", "holds"], "refuted", "refuted"),
    ],
)
def test_the_worst_evidence_decides_and_gives_the_witness(verdicts, verdict, overall):
    ledger = claims.run([giving(*verdicts)])
    assert (ledger["mine"].verdict, ledger.verdict) == (verdict, overall)
    assert ledger["mine"].witness == {"saw": verdict}
    assert claims.run([giving(*verdicts, relied_on=False)]).verdict == "holds"


@pytest.mark.parametrize("verdict", ["holds", "refuted", "inconclusive"])
def test_a_correction_is_relied_on_in_place_of_its_claim(verdict):
    printed = giving("refuted")
    printed.corrected("The truth.")(giving(verdict).procedure)
    ledger = claims.run([printed])
    assert (ledger["mine"].verdict, ledger.verdict) == ("refuted", verdict)


def fails_late(bench):
    yield Evidence.of("exact", True, "So far so good.")
    raise ZeroDivisionError("oops")


@pytest.mark.parametrize(
    ("procedure", "message"),
    [
        (fails_late, "ZeroDivisionError: oops"),
        (lambda bench: [], "tested nothing"),
        (lambda bench: True, "Return or yield Evidence"),
        (lambda bench: None, "Return or yield Evidence"),
        (lambda bench: Evidence("Monte Carlo", "holds", "No error rate."), "bench.spend"),
        (lambda bench: Evidence("exact", "proved", "No such verdict."), "Give one of"),
    ],
)
def test_a_faulty_procedure_never_passes_and_stops_no_other(procedure, message):
    ledger = claims.run([claim("faulty", "A statement.")(procedure), giving("holds")])
    assert [entry.verdict for entry in ledger] == ["inconclusive", "holds"]
    assert message in ledger["faulty"].evidence[-1].text


def test_ctrl_c_is_not_taken_for_a_faulty_procedure():
    def interrupted(bench):
        raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt):
        claims.run([claim("slow", "A statement.")(interrupted)])


def test_one_budget_covers_the_ledger_and_a_claim_alone_gets_the_same_evidence():
    def spender(bench):
        for _ in range(200):
            text = f"{bench.seeds(2)} {bench.random.random()}"
            yield Evidence("Monte Carlo", "holds", text, error=bench.spend())

    declared = [claim(id, "A statement.")(spender) for id in "abc"]
    declared[0].corrected("The truth.")(spender)
    ledger = claims.run(declared, false_alarm=0.01)
    pieces = [piece for entry in (*ledger, ledger["a"].correction) for piece in entry.evidence]
    assert 0.0099 < sum(piece.error for piece in pieces) <= 0.01
    assert len({piece.text for piece in pieces}) == len(pieces)
    assert claims.run(declared, only="b", false_alarm=0.01).entries == (ledger["b"],)
    assert claims.run(declared, only="b", false_alarm=0.01, seed=1).entries != (ledger["b"],)


def test_witnesses_become_strict_json():
    witness = {"x": [Fraction(1, 3)], 7: {frozenset({10, 9})}, "n": np.arange(2), "p": np.inf}
    ledger = claims.run(
        [claim("mine", "Text.")(lambda _: Evidence.of("exact", False, "", witness))]
    )
    (entry,) = json.loads(json.dumps(ledger.to_dict(), allow_nan=False))["claims"]
    assert entry["witness"] == {"x": ["1/3"], "7": [[9, 10]], "n": [0, 1], "p": "inf"}


@pytest.mark.parametrize(
    ("options", "verdict"),
    [
        ({"stretch_bound": 3}, "holds"),
        ({"stretch_bound": 2}, "refuted"),
        ({"stretch_bound": 100}, "inconclusive"),  # independent redraws would pass too
        ({"stretch_bound": 3, "max_trials": 100}, "inconclusive"),
    ],
)
def test_an_audit_becomes_evidence(options, verdict):
    """The stretch is 8/3. Each verdict is wrong with probability at most 5e-7."""
    checks = ["cardinality", "stretch"]
    found = Bench("mine", 1e-6).audit(
        broken.control, [0, 0.5], [0.1, 0.5], checks=checks, **options
    )
    assert (found.verdict, found.error) == (verdict, 5e-7)
    assert (found.witness is not None) == (verdict == "refuted")


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: claims.run([giving("holds")], only="mime"), "Did you mean mine"),
        (lambda: claims.run([giving("holds"), giving("holds")]), "Two claims have the id 'mine'"),
        (lambda: claims.run([]), "Declare some"),
        (lambda: claims.run([len]), "Declare some"),
        (lambda: claims.run([giving("holds")], false_alarm=0), "false_alarm is 0"),
        (lambda: giving("holds", id="two words"), "letters, digits"),
    ],
)
def test_bad_input_is_refused(call, message):
    with pytest.raises(sampler.InputError, match=message):
        call()
