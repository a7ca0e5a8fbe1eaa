"""The linear programs over all scenarios. Allocations are indexed by case, buyer and seller."""

import numpy as np
from scipy import sparse

from sampler.applications.programs import Solver, differences, each, tidy
from sampler.applications.welfare.greedy import slopes_of
from sampler.applications.welfare.market import Market, recourse_of
from sampler.applications.welfare.valuations import Extension
from sampler.arrays import Floats

_SWEEPS = 3


def _movement_rows(cases: int, buyers: int, sellers: int) -> list[list[sparse.sparray | None]]:
    """Three blocks of rows over the allocations x and their excesses z.

    They give each seller's load in each case; x_i − x_j − z, which must not be positive; and the
    distance between each pair of cases, by |d| = 2·max(d, 0) − d.
    """
    pairs = differences(*np.triu_indices(cases, 1), cases)
    gaps = sparse.kron(pairs, sparse.eye_array(buyers * sellers), format="csr")
    totals = each(pairs.shape[0], np.ones((1, buyers * sellers)))
    loads = each(cases, sparse.kron(np.ones((1, buyers)), sparse.eye_array(sellers)))
    return [[loads, None], [gaps, -sparse.eye_array(gaps.shape[0])], [-totals @ gaps, 2 * totals]]


def least_recourse(
    market: Market, extensions: list[Extension], targets: Floats, solver: Solver
) -> Floats:
    """Minimise the recourse R, while the cuts known so far let each case reach its target."""
    cases, buyers, sellers = market._allowed.shape
    loads, gaps, distances = _movement_rows(cases, buyers, sellers)
    excesses, pairs = (cases - 1) * market._allowed.size // 2, cases * (cases - 1) // 2

    cuts = [extension.cuts() for extension in extensions]
    slopes = sparse.block_diag([own.slopes for own in cuts])
    terms = sparse.block_diag(
        [sparse.eye_array(own.weights.size, format="csr")[own.terms] for own in cuts]
    )
    weights = np.concatenate([own.weights for own in cuts])
    counted = np.repeat(market._present, [own.weights.size for own in cuts], axis=1)
    # Each welfare row is in units of its target, because HiGHS's tolerances are absolute.
    shares = counted * weights / np.where(targets > 0, targets, np.inf)[:, None]

    # The variables are x, z, the terms θ of each case, and R.
    matrix = sparse.block_array(
        [
            [*loads, None, None],
            [*gaps, None, None],
            [*distances, None, sparse.csr_array(-np.ones((pairs, 1)))],
            [-each(cases, slopes), None, each(cases, terms), None],
            [None, None, -sparse.block_diag([sparse.csr_array([row]) for row in shares]), None],
        ]
    )
    limits = [
        np.tile(market._capacities, cases),
        np.zeros(excesses + pairs),
        np.tile(np.concatenate([own.constants for own in cuts]), cases),
        -1.0 * (targets > 0),
    ]
    most = np.concatenate([market._allowed.ravel(), np.ones(excesses + shares.size), [np.inf]])
    objective = np.append(np.zeros(most.size - 1), 1)
    result = solver.minimize(objective, most, A_ub=matrix, b_ub=np.concatenate(limits))
    return tidy(result.x[: market._allowed.size].reshape(cases, buyers, sellers), axis=1)


def improve(
    market: Market, extensions: list[Extension], x: Floats, targets: Floats, solver: Solver
) -> None:
    """Raise the welfare of x in place, with no case losing any, and with no more recourse.

    The least-recourse program is indifferent to welfare above its targets, and it judges x by an
    upper bound. The true welfare is linear in one seller's items, so those can be placed exactly.
    """
    cases, buyers, sellers = x.shape
    movement = sparse.block_array(_movement_rows(cases, buyers, 1))
    first, second = np.triu_indices(cases, 1)
    excesses, recourse = first.size * buyers, recourse_of(x)
    scales = np.where(targets > 0, targets, 1)[:, None]

    for _ in range(_SWEEPS):
        before = x.copy()
        for seller in range(sellers):
            slopes = [slopes_of(extensions, x[i], market._allowed[i], seller) for i in range(cases)]
            gains = sparse.block_diag([[row] for row in slopes / scales], "csr")
            current = gains @ x[:, :, seller].ravel()
            gains.resize(cases, movement.shape[1])
            distances = abs(x[first] - x[second]).sum(axis=1)
            spare = np.maximum(recourse - distances.sum(axis=1), 0)
            limits = [
                np.full(cases, market._capacities[seller]),
                np.zeros(excesses),
                distances[:, seller] + spare,
                -current,
            ]
            result = solver.minimize(
                -gains.sum(axis=0),
                np.append(market._allowed[:, :, seller], np.ones(excesses)),
                A_ub=sparse.vstack([movement, -gains]),
                b_ub=np.concatenate(limits),
            )
            if -result.fun > current.sum() + 1e-7:
                x[:, :, seller] = tidy(result.x[: cases * buyers].reshape(cases, buyers), axis=1)
        if np.array_equal(x, before):
            return
