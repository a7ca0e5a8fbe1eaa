"""What a reader is told before the paper's ledger."""

from verification.claims.ledger import Ledger

from . import CLAIMS

TITLE = "The paper's claims"

_PAPER = (
    "This ledger tests the checkable statements of “Dimension-Free Correlated Sampling for the "
    "Hypersimplex” (Naor, Raju, Shetty, Srinivasan, Valieva and Wajc; arXiv:2511.13573), and two "
    "open bounds from elsewhere. Statements are in our words, and logarithms are to the base two."
)
_STANDS = (
    "The main theorem stands: nothing found here counts against stretch O(log k) whatever n, or "
    "against exact sizes, marginals and submodular dominance. What is refuted are constants, "
    "listings and rows of linear programs, the kind of detail that comes to light once an "
    "algorithm is run. Each has a short correction that leaves the paper's arguments in place. "
    "The corrections are tested too."
)


def preface(ledger: Ledger) -> list[str]:
    """The paragraphs. The theorem is said to stand only if this run bears that out."""
    complete = len(ledger.entries) == len(CLAIMS)
    return [_PAPER, _STANDS] if complete and ledger.verdict == "holds" else [_PAPER]
