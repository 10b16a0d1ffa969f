"""kernels/common/random.cuh, for Python integers and uint32 arrays."""

from typing import Any

PURPOSE = 0x8000_0000
_WORD = 0xFFFF_FFFF


def mix(x: Any) -> Any:
    x = (x ^ (x >> 16)) * 0x7FEB352D & _WORD
    x = (x ^ (x >> 15)) * 0x846CA68B & _WORD
    return x ^ (x >> 16)


def draw(key: Any, counter: Any) -> Any:
    return mix((key + (counter * 0x9E3779B9 & _WORD)) & _WORD)


def below(random: Any, limit: Any) -> Any:
    """Arrays must be 64 bits wide here."""
    return random * limit >> 32


def quantile(random: Any) -> Any:
    """The place in a noise table."""
    return random >> 22
