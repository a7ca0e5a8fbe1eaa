"""The paper's samplers in plain Python, as directly as they can be written.

Nothing here imports the product, so this also spells out the frozen hashing. A vector is a dict
from coordinate to mass, and a draw is a set of coordinates.
"""

import math
from fractions import Fraction

import xxhash

WORD, ONE, NO_GROUP = 2**64, 2**62, 2**63
SLACK = int(1e-9 * ONE)


def mix(z):
    z %= WORD
    z = (z ^ z >> 30) * 0xBF58476D1CE4E5B9 % WORD
    z = (z ^ z >> 27) * 0x94D049BB133111EB % WORD
    return z ^ z >> 31


def stream(seed, purpose):
    return mix(mix(seed + 0xD1B54A32D192ED03) + xxhash.xxh64_intdigest(purpose.encode()))


def bits(state, coordinate):
    return mix(state + mix(coordinate % WORD + 0x9E3779B97F4A7C15 + mix(coordinate // WORD)))


def own(seed, purpose, label):
    """A group's own stream, or its one random number."""
    return bits(stream(seed, purpose), label)


def masses(x):
    pairs = x.items() if isinstance(x, dict) else enumerate(x)
    return {i: int(p * ONE) for i, p in pairs if int(p * ONE)}


def snapped(total):
    whole = round(Fraction(total, ONE)) * ONE
    return whole if abs(total - whole) <= SLACK else total


def tree(x, seed, label=NO_GROUP):
    drawn = {i for i in x if x[i] == ONE}

    def carrier(units, start, height):
        """Round the subtree of 2**height coordinates from `start`. Returns who carries what."""
        if not units:
            return None, 0
        if len(units) == 1:
            return units[0], x[units[0]] % ONE
        middle = start + 2 ** (height - 1)
        i, alpha = carrier([u for u in units if u < middle], start, height - 1)
        j, beta = carrier([u for u in units if u >= middle], middle, height - 1)
        theta = Fraction(bits(own(seed, "tree node", label), middle), WORD)
        if alpha + beta < ONE:
            return (i if alpha and theta < Fraction(alpha, alpha + beta) else j), alpha + beta
        winner, other = (i, j) if theta < Fraction(ONE - beta, 2 * ONE - alpha - beta) else (j, i)
        drawn.add(winner)
        return other, alpha + beta - ONE

    last, gamma = carrier(list(x), 0, 128)
    if Fraction(own(seed, "tree root", label), WORD) < Fraction(snapped(gamma), ONE):
        drawn.add(last)
    return drawn


def ring_time(word, mass):
    return -math.log((word // 2**12 + 0.5) / 2**52) / mass


def clocks(x, seed, label=NO_GROUP):
    if ONE in x.values():
        return {i for i in x if x[i] == ONE}
    total = snapped(sum(x.values()))
    times = {i: ring_time(bits(stream(seed, "clock"), i), x[i]) for i in x if total}
    if total < ONE:
        times[None] = ring_time(own(seed, "dummy clock", label), ONE - total)
    return {min(times, key=times.get)} - {None}


def compress(x, seed, m, label=NO_GROUP):
    """The branch, and for a good run {slot: (mass, unit)}. Slots stand at the top of 128 bits."""
    spare = 2**128 // m**3
    sigma, tau = (own(seed, name, label) * (ONE // 10) // WORD for name in ("sigma", "tau"))

    def bucket_slot(b):
        high = b * WORD // m + bits(own(seed, "bucket slot high", label), b) // m
        return (high * WORD + bits(own(seed, "bucket slot low", label), b)) // spare * spare

    def unit_slot(i):
        high, low = (bits(stream(seed, f"unit slot {word}"), i) for word in ("high", "low"))
        return (high * WORD + low) // spare * spare

    large = [i for i in x if x[i] > ONE // 10 + sigma]
    slots = {unit_slot(i): (x[i], i) for i in large}
    if len(slots) < len(large) or any(s == bucket_slot(s * m // 2**128) for s in slots):
        return "collision", None
    buckets = {}
    for i in x.keys() - large:
        buckets.setdefault(bits(stream(seed, "bucket"), i) * m // WORD, []).append(i)
    for b, units in buckets.items():
        load = sum(x[i] for i in units)
        if load > ONE - tau:
            return "heavy", None
        times = {i: ring_time(bits(stream(seed, "representative"), i), x[i]) for i in units}
        slots[bucket_slot(b)] = load, min(times, key=times.get)
    return "good", slots


def composed(m, fallback=tree, inner=tree):
    def draw(x, seed, label=NO_GROUP):
        branch, slots = compress(x, seed, m, label)
        if branch != "good":
            return fallback(x, stream(seed, "composed fallback"), label)
        compressed = {slot: mass for slot, (mass, _) in slots.items()}
        return {slots[s][1] for s in inner(compressed, stream(seed, "composed inner"), label)}

    return draw


def threshold(k, gamma):
    def draw(x, seed, label=NO_GROUP):
        state = stream(seed, "threshold")
        passing = [i for i in sorted(x) if bits(state, i) // 4 < int(Fraction(gamma) * x[i])]
        return set(passing[:k])

    return draw


def by_group(draw, x, labels, seed):
    groups = {labels[i] for i in x}
    return {i for g in groups for i in draw({j: x[j] for j in x if labels[j] == g}, seed, g)}
