"""What a solve hands to a GPU's launcher."""

from collections import deque
from collections.abc import Callable
from dataclasses import dataclass
from typing import NamedTuple

from gpusa._native import Packet, Stop
from gpusa.backends.cuda.occupancy import Placement


@dataclass(eq=False, slots=True)
class Errand:
    """Jobs that one task waits for. `on_end` gets the error, if there is one."""

    unfinished: int
    on_end: Callable[[BaseException | None], object]
    held: object  # What the kernels read must not be freed before they end.
    under_way: set["Errand"]  # It leaves this set once it has ended.
    error: BaseException | None = None

    def end(self) -> None:
        self.held = None
        self.on_end(self.error)
        self.under_way.discard(self)


class Kind(NamedTuple):
    """Only jobs of one kind share a launch."""

    kernel: str
    threads: int
    in_shared: bool
    resident_units: int
    size_class: int  # All jobs get as many blocks as the largest, so they should be alike.
    is_team: bool
    work_class: int | None  # Of packets, which all return when the longest has ended.

    @classmethod
    def of(
        cls, kernel: str, place: Placement, units: int, is_team: bool, work_class: int | None
    ) -> "Kind":
        shape = place.threads, place.shared_words > 0, place.resident_units
        return cls(kernel, *shape, units.bit_length() // 2, is_team, work_class)


@dataclass(eq=False, slots=True)
class Ticket:
    """One job. It is a packet, or structs for arrays on the GPU that are launched one by one."""

    kind: Kind
    load: Packet | deque[bytes]
    units: int
    placement: Placement
    team: int  # The blocks that it could use together.
    chain_work: float  # What a core would take for a chain's packet or piece. Zero without chains.
    stop: Stop
    errand: Errand
