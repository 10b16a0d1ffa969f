"""One GPU as the whole process has it. All solves on it share its launches and its memory."""

import threading
from functools import cache, partial

from gpusa.backends.cuda import driver
from gpusa.backends.cuda.card import Build, Card, CardFacts
from gpusa.backends.cuda.cupy_card import CupyCard
from gpusa.backends.cuda.launcher import Launcher
from gpusa.backends.cuda.occupancy import Placement, place_block, place_chains
from gpusa.backends.jobs import KERNELS, job_struct
from gpusa.errors import BackendError, InputError

# With so many solves a GPU is crowded: the host's turns are then scarcer than the GPU's blocks.
CROWD = 8
# Placements are looked up by a size rounded up to this many words.
_WORDS_STEP = 128
# The share of the memory that is promised to solves. What each needs is only an estimate.
ADMITTED_SHARE = 0.8
# What a solve needs on a GPU for its chains and parts, and for each entry of its problem.
BYTES_PER_SOLVE, _BYTES_PER_ENTRY = 256 << 20, 8

_opened: dict[int, "Gpu"] = {}
_opening = threading.Lock()


class Gpu:
    def __init__(self, card: Card) -> None:
        self.card, self.facts, self.launcher = card, card.facts, Launcher(card)
        self.is_lost = False
        self.solves = self._promised = self._capacity = 0
        self._lock, self._placement = threading.Lock(), cache(self._placed)

    def __str__(self) -> str:
        return f"GPU {self.facts.number} is {self.facts.name} (sm_{self.facts.architecture})"

    def admit(self, entries: int) -> int:
        """Promises memory to a solve, and returns how much. Zero if others have too much of it.

        A solve that is alone is always admitted, as it can make do with less.
        """
        needed = BYTES_PER_SOLVE + _BYTES_PER_ENTRY * entries
        with self._lock:
            if not self.solves:
                self._capacity = int(ADMITTED_SHARE * self.card.free_bytes())
            elif self._promised + needed > self._capacity:
                return 0
            self.solves, self._promised = self.solves + 1, self._promised + needed
            self.launcher.is_crowded = self.solves >= CROWD
        return needed

    def dismiss(self, promised: int) -> None:
        with self._lock:
            self.solves, self._promised = self.solves - 1, self._promised - promised
            self.launcher.is_crowded = self.solves >= CROWD

    def placement(self, kernel: str, words: int) -> Placement:
        """For a unit that wants so much shared memory."""
        return self._placement(kernel, -(-words // _WORDS_STEP) * _WORDS_STEP)

    def threads_of(self, kernel: str) -> int:
        return min(self.facts.most_threads, KERNELS[kernel].threads)

    def _placed(self, kernel: str, words: int) -> Placement:
        fits = partial(self._resident_blocks, kernel)
        if "chains" in job_struct(kernel).names:
            return place_chains(fits, words)
        return place_block(fits, self.threads_of(kernel), words)

    def _resident_blocks(self, kernel: str, threads: int, shared_bytes: int) -> int:
        if shared_bytes > self.facts.most_shared_bytes:
            return 0
        return self.card.resident_blocks(Build(kernel, shared_bytes > 0), threads, shared_bytes)


def open_gpu(facts: CardFacts) -> Gpu:
    with _opening:
        if facts.number not in _opened:
            _opened[facts.number] = Gpu(CupyCard(facts))
    if (gpu := _opened[facts.number]).is_lost:
        raise BackendError(f"GPU {facts.number} failed earlier in this process.\nStart a new one.")
    return gpu


def chosen_cards(devices: object) -> list[CardFacts]:
    """From `--devices`: "all", "0,1" or a list. Without it, the first GPU."""
    words = devices if isinstance(devices, list | tuple | range) else str(devices or 0).split(",")
    texts = [str(word).strip() for word in words]
    if texts != ["all"] and not (texts and all(text.isdecimal() for text in texts)):
        raise InputError(f"devices must be all or numbers such as 0,1, not {devices!r}")
    cards = driver.survey()
    numbers = range(len(cards)) if texts == ["all"] else dict.fromkeys(map(int, texts))
    if max(numbers) >= len(cards):
        raise BackendError(f"there is no GPU {max(numbers)}.\nPick from 0 to {len(cards) - 1}.")
    return [cards[number] for number in numbers]
