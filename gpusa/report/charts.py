"""Small line charts as inline SVG, so that the report needs no script, font or plotting package."""

import math
from collections.abc import Sequence
from html import escape
from typing import NamedTuple

_WIDTH = 520
_HEIGHT = 290
_LEFT = 76
_RIGHT = 490
_TOP = 12
_BOTTOM = 246


class Series(NamedTuple):
    label: str
    points: Sequence[tuple[float, float]]
    style: str = "steps"  # One of "steps", "line", "dashed" and "dots".


def chart(
    title: str, series: Sequence[Series], x_label: str, note: str = "", log_y: bool = False
) -> str:
    series = [each for each in series if each.points]
    if not series:
        return ""
    if log_y:
        series = [
            s._replace(points=[(x, math.log10(max(y, 1))) for x, y in s.points]) for s in series
        ]
    xs, ys = zip(*(point for each in series for point in each.points), strict=True)
    x_ticks = _ticks(0, max(xs), all(x == int(x) for x in xs))
    y_ticks = _ticks(min(ys), max(ys), log_y)

    def left(x: float) -> str:
        return f"{_LEFT + (_RIGHT - _LEFT) * x / x_ticks[-1]:.1f}"

    def top(y: float) -> str:
        return f"{_BOTTOM - (_BOTTOM - _TOP) * (y - y_ticks[0]) / (y_ticks[-1] - y_ticks[0]):.1f}"

    parts = [
        f'<text x="{(_LEFT + _RIGHT) // 2}" y="{_HEIGHT - 6}" class="x">{escape(x_label)}</text>'
    ]
    for y in y_ticks:
        parts.append(f'<path class="grid" d="M{_LEFT} {top(y)}H{_RIGHT}"/>')
        parts.append(
            f'<text x="{_LEFT - 8}" y="{top(y)}" class="y">{10**y if log_y else y:,.9g}</text>'
        )
    parts += [f'<text x="{left(x)}" y="{_BOTTOM + 18}" class="x">{x:,.9g}</text>' for x in x_ticks]
    for number, each in enumerate(series):
        spots = [(left(x), top(y)) for x, y in each.points]
        if each.style == "dots" or len(spots) == 1:
            parts += [f'<circle class="s{number}" cx="{x}" cy="{y}" r="4"/>' for x, y in spots]
        else:
            moves = "".join(
                f"H{x}V{y}" if each.style == "steps" else f"L{x} {y}" for x, y in spots[1:]
            )
            parts.append(f'<path class="s{number} {each.style}" d="M{" ".join(spots[0])}{moves}"/>')
    legend = "".join(
        f'<span class="s{k}">{escape(each.label)}</span>' for k, each in enumerate(series)
    )
    return (
        f'<figure><h2>{escape(title)}</h2><div class="legend">{legend}</div>'
        f'<svg viewBox="0 0 {_WIDTH} {_HEIGHT}" role="img" aria-label="{escape(title)}">'
        f"{''.join(parts)}</svg><figcaption>{escape(note)}</figcaption></figure>"
    )


def _ticks(low: float, high: float, whole: bool) -> list[float]:
    """Round values that span the range."""
    if high - low <= 1e-9 * abs(high):
        high = low + (abs(low) / 100 or 1)
    power = 10.0 ** math.floor(math.log10((high - low) / 5))
    step = next(
        power * factor for factor in (1, 2, 5, 10) if power * factor * 5 >= (high - low) * 0.999
    )
    step = max(step, 1) if whole else step
    return [k * step for k in range(math.floor(low / step), math.ceil(high / step) + 1)]
