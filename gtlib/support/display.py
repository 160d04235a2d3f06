"""Results as small tables, in plain text and in HTML."""

import math
from html import escape

Facts = list[tuple[str, str]]


def facts_text(facts: Facts, warning: str | None = None) -> str:
    width = max(len(label) for label, _ in facts)
    lines = [f"{label:<{width}}  {value}" for label, value in facts]
    return "\n".join([f"WARNING: {warning}", "", *lines] if warning else lines)


def facts_html(facts: Facts, warning: str | None = None) -> str:
    left = 'style="text-align:left"'
    rows = "".join(
        f"<tr><th {left}>{escape(label)}</th><td {left}>{escape(value)}</td></tr>"
        for label, value in facts
    )
    return f'{warning_html(warning)}<table class="gtlib mathjax_ignore">{rows}</table>'


def warning_html(warning: str | None) -> str:
    style = "border-left: 4px solid #c62828; background: #c6282822; padding: 0.5em 0.8em"
    opening = f'<p role="alert" class="mathjax_ignore" style="{style}">'
    return f"{opening}<strong>Warning.</strong> {escape(warning)}</p>" if warning else ""


def estimate(value: float, error: float | None, places: int) -> str:
    """A figure, marked if it was simulated and so has a standard error."""
    text = f"{value:,.{places}f}"
    if error is None:
        return text
    shown = f"{error:.2g}" if error >= 0.0001 else "under 0.0001"
    return f"{text} (simulated, standard error {shown})"


def counted(count: int, noun: str) -> str:
    return f"{count:,} {noun}{'' if count == 1 else 's'}"


def rounded_down(bound: float) -> str:
    """A lower bound to four places, so that what is printed is a bound too."""
    return f"{math.floor(bound * 1e4 + 1e-7) / 1e4:,.4f}"


def percent_up(gap: float) -> str:
    """A gap, rounded so as not to flatter."""
    return f"{math.ceil(gap * 1e5) / 1e5:.3%}"


def rate(share: float) -> str:
    return "undefined" if math.isnan(share) else f"{share:.2%}"
