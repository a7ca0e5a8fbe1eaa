"""The checks of one subject under pytest: a short search, then audits to the end."""

import math
import random
import time
from collections.abc import Mapping
from dataclasses import replace
from typing import Any

from sampler.arrays import Floats
from verification.auditing import audit, read_bound, read_number, read_seconds, smallest_cap
from verification.contract import SNAP, Contract
from verification.findings import Finding
from verification.plugin import vectors as plugin_vectors
from verification.searching.hunt import Hunt
from verification.searching.scout import Scout, Stop
from verification.strategies.domain import Domain
from verification.subjects import as_subject

_UNITS = 8
_ROUNDS = 3
_WORST_FIRST = ("refuted", "inconclusive", "holds", "measured", "skipped")


class Suite:
    """Everything that the tests of one subject share. Bad settings are refused at collection."""

    def __init__(
        self,
        subject: Any,
        number: int,
        n: int | None,
        k: float | None,
        contract: Contract | None,
        bound: float | None,
        vectors: list[Any] | None,
        timeout: float | None,
        limits: Mapping[str, Any],
    ) -> None:
        self._number, self._limits, self._bound = number, limits, read_bound(bound)
        self._seconds = read_seconds(limits["seconds"], "seconds") or math.inf
        self._given = None if vectors is None else plugin_vectors.given(vectors)
        if k is None and self._given is not None:
            k = smallest_cap(vector for entry in self._given for vector in entry)
        units = Domain(_UNITS if n is None else n, k).n
        cap = math.ceil(units / 2 if k is None else read_number(k, "k", 1e-6, 1e9))
        self.subject = as_subject(subject, k=cap, timeout=read_seconds(timeout, "timeout"))
        promised = self.subject.describe(units).contract if contract is None else contract
        if n is None and isinstance(promised, Contract) and promised.groups is not None:
            units = len(promised.groups)
        self._n, self._k = units, cap if k is None else k
        if self._given is None:
            Domain(self._n, self._k, promised)
        self._contract = contract
        self._audits: dict[tuple[str, float, str, int], Finding] = {}
        self.selected: set[str] = set()
        """The checks that this run has tests for."""

    def judge(self, check: str, alpha: float, seed: str) -> Finding:
        """The finding of `check`. It is wrongly refuted with probability at most `alpha`."""
        seed = f"{seed}/{self._number}"
        inputs = self._given
        if inputs is None:
            with Scout(self.subject, None, seed) as scout:
                scout.enter(self._n, self._k, self._contract)
                own = scout.description.stretch_bound
                bound = read_bound(own) if self._bound is None else self._bound
                inputs = plugin_vectors.generated(scout.domain, bound, random.Random(seed))
                alpha /= 2
                if finding := self._search(scout, check, bound, alpha):
                    return finding
        findings = []
        for place, entry in enumerate(inputs):
            findings.append(self._audit(check, alpha / len(inputs), seed, place, entry))
            if findings[-1].verdict == "refuted":
                break
        return min(findings, key=lambda f: (_WORST_FIRST.index(f.verdict), -(f.ruled_out or 0)))

    def may_want_whole_sums(self, finding: Finding) -> bool:
        """Whether `finding` could come from a missing contract, rather than from a defect."""
        if finding.check != "cardinality" or not finding.witness or self._contract is not None:
            return False
        total = math.fsum(finding.witness["x"])
        return abs(total - round(total)) > SNAP

    def _search(
        self, scout: Scout, check: str, bound: float | None, alpha: float
    ) -> Finding | None:
        """A finding that ends the test, or None to go on to the audits."""
        if skipped := scout.obstacles([check]):
            return skipped[check]
        if check == "stretch" and bound is None:
            return None
        began = time.monotonic()
        scout.deadline = began + self._seconds / 2
        hunt = Hunt(scout, [check], bound, alpha, began + self._seconds)
        try:
            while hunt.open and hunt.rounds < _ROUNDS and scout.failure is None:
                hunt.next_round()
        except Stop as stop:
            cause = str(stop) or f"The time budget of {self._seconds:g} s ran out."
            return hunt.refuted.get(check, Finding(check, "inconclusive", reason=cause))
        if hunt.open and (failure := scout.failure) is not None:
            reason = f"Not settled. {failure.reason}"
            return replace(failure, check=check, verdict="inconclusive", reason=reason)
        return hunt.refuted.get(check)

    def _audit(
        self, check: str, alpha: float, seed: str, place: int, vectors: tuple[Floats, ...]
    ) -> Finding:
        """One audit serves all the selected checks, so that they share its draws.

        Each gets exactly `alpha`, and the same trials as it would alone, so a finding doesn't
        depend on which other tests run, or on which worker.
        """
        if (check, alpha, seed, place) not in self._audits:
            together = self.selected | {check}
            if alpha * len(together) > 0.999:
                together = {check}
            report = audit(
                self.subject,
                *vectors,
                checks=together,
                stretch_bound=self._bound,
                contract=self._contract,
                false_alarm=alpha * len(together),
                seed=seed,
                **self._limits,
            )
            self._audits |= {(f.check, alpha, seed, place): f for f in report}
        return self._audits[check, alpha, seed, place]
