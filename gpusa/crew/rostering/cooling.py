"""The temperature of the annealing, in cycles that grow until the last ends at the limit."""

# The temperatures at which a cycle begins and ends its slow cooling, in typical requests.
_HOT, _COOL = 0.6, 0.12
# The last share of a cycle cools on to this temperature, for what is smaller than a request.
_QUENCH_SHARE, _COLD = 0.06, 0.002
# Where people are too few, this share of a cycle first cools between these shares of a seat's cost.
_SHORT_SHARE, _SHORT_HOT, _SHORT_COOL = 0.75, 0.15, 0.02
# A cycle is so many times as long as all before it.
_GROWTH = 3
# A cycle takes all that is left unless so many more of its length would follow it.
_FEWEST_FOLLOWING = 8


class Cooling:
    """Lengths are in seconds, or in steps where a run is to repeat."""

    def __init__(self, first_length: float, total: float, wants_early_end: bool) -> None:
        """A search that should end at a gap or a target needs good rosters long before its
        limit."""
        self._first, self._total = first_length, total
        self._following = 2 if wants_early_end else _FEWEST_FOLLOWING
        self._begins = self._length = 0.0

    def has_ended(self, now: float) -> bool:
        return now >= self._begins + self._length

    def begin(self, now: float) -> None:
        # The first cycle shows whether people are too few, and so is rarely left out.
        following = self._following if self._length else 1
        self._begins, self._length = now, max(self._first, _GROWTH * now)
        if self._total - now < (1 + following) * self._length:
            self._length = max(self._total - now, self._first / 100)

    def share(self, now: float) -> float:
        """How much of the present cycle has passed."""
        return min((now - self._begins) / self._length, 1)


def temperature(share: float, request: float, open_seat: float = 0) -> float:
    """`request` is a typical request's points. Where people are too few, `open_seat` is a typical
    open seat's cost, and the cycle first settles which seats stay open."""
    if open_seat * _SHORT_COOL > request * _HOT:
        if share < _SHORT_SHARE:
            return open_seat * _between(_SHORT_HOT, _SHORT_COOL, share / _SHORT_SHARE)
        share = (share - _SHORT_SHARE) / (1 - _SHORT_SHARE)
    if share < 1 - _QUENCH_SHARE:
        return request * _between(_HOT, _COOL, share / (1 - _QUENCH_SHARE))
    return request * _between(_COLD, _COOL, (1 - share) / _QUENCH_SHARE)


def _between(first: float, last: float, share: float) -> float:
    return float(first * (last / first) ** share)
