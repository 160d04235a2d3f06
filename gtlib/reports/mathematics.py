"""TeX as inline SVG, so that a page needs no script and no font."""

import html
import re
import xml.etree.ElementTree as ET

import ziamath
from ziamath.tex import tex2mml

_SIZE = 24
# Lengths are given in ex, so that a formula's x is as tall as the text's in any font.
_EX = 0.479 * _SIZE


class Typesetter:
    """Sets the formulas of one page, which share one outline of each glyph."""

    def __init__(self) -> None:
        self._glyphs: dict[str, str] = {}

    def formula(self, tex: str, *, display: bool) -> str:
        tex = " ".join(tex.split())
        try:
            svg = ziamath.Math(_mathml(tex, display), size=_SIZE, margin=0.5).svgxml()
        except Exception:  # ziamath has no common error, and one typo should not cost a long run
            return f'<code class="tex">{html.escape(tex)}</code>'
        for glyph in svg.findall("symbol"):
            svg.remove(glyph)
            self._glyphs[glyph.attrib["id"]] = ET.tostring(glyph, encoding="unicode")
        for element in svg.iter():
            for paint in ("fill", "stroke"):
                if element.get(paint) == "black":
                    element.set(paint, "currentColor")
        _, top, width, height = map(float, svg.attrib["viewBox"].split())
        svg.attrib = {
            "class": "math",
            "role": "img",
            "aria-label": tex,
            "viewBox": svg.attrib["viewBox"],
            "width": f"{width / _EX:.3f}ex",
            "height": f"{height / _EX:.3f}ex",
            "style": f"vertical-align: {-(top + height) / _EX:.3f}ex",  # the baseline is y = 0
        }
        drawn = ET.tostring(svg, encoding="unicode")
        return f'<span class="display">{drawn}</span>' if display else drawn

    def glyphs(self) -> str:
        """The outlines that the formulas so far refer to."""
        return f'<svg class="glyphs" aria-hidden="true">{"".join(self._glyphs.values())}</svg>'


def _mathml(tex: str, display: bool) -> str:
    r"""ziamath's translation, mended where it differs from TeX: ``\tag``, ``\big\{``, spacing."""
    tex = re.sub(r"\\tag\{(.*?)\}", r"\\qquad\\text{(\1)}", tex)
    tex = re.sub(r"\\\\\[[\d.]+[a-z]{2}\]", r"\\\\", tex)
    mathml = re.sub(r"\\([{}%$#_])", r"\1", tex2mml(tex, inline=not display)).replace(r"\|", "‖")
    if "\\" in mathml:
        raise ValueError(f"Unknown command in {tex}")
    mathml = re.sub(r"<mo>(?=&#x0(220F|2211);)", '<mo lspace="0.17em" rspace="0.17em">', mathml)
    return mathml.replace('rowspacing="3pt"', 'rowspacing="0.55em"')
