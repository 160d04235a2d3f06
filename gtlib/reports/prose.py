"""Markdown as HTML, with its mathematics typeset and its links fit for a folder of reports."""

import re
from collections.abc import Mapping
from typing import Any
from urllib.parse import quote, unquote

from markupsafe import Markup, escape
from nbconvert.filters.markdown_mistune import IPythonRenderer, MarkdownWithMath

from gtlib.reports.mathematics import Typesetter

# As in Jupyter, formulas are lifted out first: a | or * inside one means nothing to Markdown.
_CODE_OR_FORMULA = re.compile(
    r"""(?P<ticks>`+).+?(?P=ticks) | \\[\\$`]
    | \$\$(?P<display>.+?)\$\$
    | \$(?P<inline>(?:\\.|(?!\n\s*\n)[^$\\])+)\$(?P<stop>[.,;:)]*)
    | (?P<environment>\\begin\{(?P<kind>[a-z]+\*?)\}.+?\\end\{(?P=kind)\})""",
    re.DOTALL | re.VERBOSE,
)
_LIFTED = re.compile("\ufffc([0-9]+)\ufffc")


def render_prose(text: str, typesetter: Typesetter, pages: Mapping[str, str]) -> Markup:
    """``pages`` gives the page of each notebook that has one, by the notebook's file name."""
    formulas: list[str] = []

    def lift(match: re.Match[str]) -> str:
        tex = match["inline"] or match["display"] or match["environment"]
        if tex is None:
            return match[0]
        if match.string[: match.start()].rpartition("\n")[2].lstrip().startswith(">"):
            tex = re.sub(r"\n *>", "\n", tex)
        drawn = typesetter.formula(tex, display=not match["inline"])
        if match["stop"]:  # a browser would break the line between a picture and its comma
            drawn = f'<span class="unbroken">{drawn}{match["stop"]}</span>'
        formulas.append(drawn)
        return f"\ufffc{len(formulas) - 1}\ufffc"

    lifted = _CODE_OR_FORMULA.sub(lift, text.replace("\ufffc", ""))
    html = MarkdownWithMath(_Renderer(pages)).render(lifted)
    return Markup(_LIFTED.sub(lambda match: formulas[int(match[1])], html))


class _Renderer(IPythonRenderer):
    def __init__(self, pages: Mapping[str, str]) -> None:
        super().__init__(escape=False)
        self._pages = pages

    def heading(self, text: str, level: int, **attrs: Any) -> str:
        anchor = "-".join(Markup(_LIFTED.sub("", text)).striptags().split())
        return f'<h{level} id="{escape(anchor)}">{text}</h{level}>\n'

    def link(self, text: str, url: str, title: str | None = None) -> str:
        target, mark, anchor = url.partition("#")
        page = self._pages.get(unquote(target).removeprefix("./"))
        if page is not None:
            return super().link(text, quote(page) + mark + anchor, title)
        if url.startswith(("#", "https://", "http://", "mailto:")):
            return super().link(text, url, title)
        return text
