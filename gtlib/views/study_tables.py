"""A study's summary as HTML, CSV and LaTeX."""

import pandas as pd

from gtlib.procedures import REGISTRY
from gtlib.study import METHODS
from gtlib.views import markup
from gtlib.views.transient import Download


def _heading(method: str) -> str:
    """A short name, such as "S, published order"."""
    label, procedure = METHODS[method].label, METHODS[method].procedure
    rule = REGISTRY.get(procedure or "")
    return label.replace(rule.label, rule.symbol) if rule else label


def _grid(cells: pd.Series) -> tuple[list[str], list[list[str]]]:
    """A header and rows, from cells indexed by mean risk and method."""
    means, methods = cells.index.unique("mean_risk"), cells.index.unique("method")
    rows = [[f"{mean:g}", *(cells[mean, method] for method in methods)] for mean in means]
    return ["Mean risk", *map(_heading, methods)], rows


def _means(summary: pd.DataFrame) -> tuple[list[str], list[list[str]]]:
    return _grid(summary.apply(lambda row: f"{row['mean']:.3f}\xa0({row.se:.3f})", axis="columns"))


def means_html(summary: pd.DataFrame, caption: str) -> str:
    return markup.table(*_means(summary), caption)


def published_html(summary: pd.DataFrame) -> str:
    compared = summary.dropna(subset="z")
    if compared.empty:
        return markup.paragraph(
            "The paper has no figures for these settings: it takes 100 items, a Beta shape of 1, "
            "and its own six means."
        )
    cells = compared.apply(
        lambda row: f"{row.published:g}\xa0({row.published_se:g}), z\xa0=\xa0{row.z:+.1f}",
        axis="columns",
    )
    return markup.table(*_grid(cells), "The paper's Table 1, and our z-score against each cell")


def downloads(summary: pd.DataFrame, stem: str) -> tuple[Download, ...]:
    return (
        Download("Download CSV", f"{stem}.csv", lambda: summary.to_csv().encode()),
        Download("Download LaTeX", f"{stem}.tex", lambda: _latex(summary).encode()),
    )


def _latex(summary: pd.DataFrame) -> str:
    header, rows = _means(summary)
    head, *body = (" & ".join(row) + r" \\" for row in [header, *rows])
    lines = [
        "% Mean expected tests, with standard errors in brackets",
        rf"\begin{{tabular}}{{l{'r' * (len(header) - 1)}}}",
        *(r"\hline", head, r"\hline", *body, r"\hline"),
        r"\end{tabular}",
    ]
    return "\n".join(lines).replace("\N{PRIME}", "$'$").replace("\xa0", "~") + "\n"
