import html
import re

import pytest

from gtlib.reports.mathematics import Typesetter
from gtlib.reports.prose import render_prose


def outline(text, pages=None):
    """The HTML on one line, with each picture of a formula replaced by [its label]."""
    page = str(render_prose(text, Typesetter(), pages or {}))
    page = re.sub(
        r'<svg [^>]*aria-label="(.*?)".*?</svg>', lambda m: f"[{html.unescape(m[1])}]", page
    )
    return re.sub(r">\s+<", "><", page).replace("\n", " ").strip()


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("*a $p^*$ b* $q_1 < q_2$", "<p><em>a [p^*] b</em> [q_1 < q_2]</p>"),
        ("so $x$, then", '<p>so <span class="unbroken">[x],</span> then</p>'),
        (r"\$5 or \$6, `$a$`", "<p>$5 or $6, <code>$a$</code></p>"),
        ("$5\n\n$6", "<p>$5</p><p>$6</p>"),
        ("```\n$a$\n```", "<pre><code>$a$ </code></pre>"),
        ("$$\na\n- b\n$$", '<p><span class="display">[a - b]</span></p>'),
        (
            "> $$\n> a > b\n> $$",
            '<blockquote><p><span class="display">[a > b]</span></p></blockquote>',
        ),
        ("## Pools of $k$ samples", '<h2 id="Pools-of-samples">Pools of [k] samples</h2>'),
        (r"$\nosuch < 1$", r'<p><code class="tex">\nosuch &lt; 1</code></p>'),
    ],
)
def test_markdown_and_mathematics_keep_apart(text, expected):
    assert outline(text) == expected


def test_a_folded_answer_holds_formulas_and_code():
    answer = "It is **$p_1$**\n\n$$a < b$$\n\n```python\nif a < b:\n\n    print('$c$')\n```"
    page = outline(f"<details><summary>Answer</summary>\n\n{answer}\n\n</details>\n\nNext")
    assert page.startswith(
        "<details><summary>Answer</summary><p>It is <strong>[p_1]</strong></p>"
        '<p><span class="display">[a < b]</span></p>'
    )
    code = re.search("<pre>(.*)</pre>", page)[1]
    assert "print('$c$')" in html.unescape(re.sub("<.*?>", "", code))
    assert page.endswith("</details><p>Next</p>")


def test_a_bar_in_a_formula_does_not_split_a_table_cell():
    assert "<tr><td>[|G|]</td><td>2</td></tr>" in outline("| a | b |\n|---|---|\n| $|G|$ | 2 |")


@pytest.mark.parametrize(
    "tex",
    [
        r"\min_{j<n} \Big\{ \underbrace{\prod_i q_i}_{\text{all clear}} \Big\} \tag{1}",
        r"\begin{aligned} a &= \frac{1}{2} \\[4pt] &\le \sum_{i=1}^k p_i \cdots \end{aligned}",
        r"\begin{cases} 1 & \text{at 5\%} \\ 2 & \text{otherwise} \end{cases}",
    ],
)
def test_the_constructs_of_the_notebooks_are_typeset(tex):
    assert outline(f"$${tex}$$") == f'<p><span class="display">[{tex}]</span></p>'


def test_links_lead_to_pages_or_nowhere():
    text = "[a](01_a.ipynb#Top) [b](02_b.ipynb) [c](https://example.org/c.ipynb)"
    assert outline(text, {"01_a.ipynb": "my a.html"}) == (
        '<p><a href="my%20a.html#Top">a</a> b <a href="https://example.org/c.ipynb">c</a></p>'
    )


def test_a_formula_stands_on_the_baseline_at_the_size_of_the_text():
    def height_and_shift(tex):
        svg = Typesetter().formula(tex, display=False)
        return tuple(map(float, re.search(r'height="(.*?)ex".*?align: (.*?)ex', svg).groups()))

    assert height_and_shift("x") == pytest.approx((1, 0), abs=0.12)
    assert height_and_shift("p") == pytest.approx((1.5, -0.5), abs=0.12)


def test_formulas_share_glyphs_and_take_the_colour_of_the_text():
    typesetter = Typesetter()
    drawn = typesetter.formula(r"\frac{x}{y}", display=True) + typesetter.formula("x", display=True)
    defined = re.findall(r'<symbol id="(.*?)"', typesetter.glyphs())
    assert len(defined) == 2
    assert set(defined) == set(re.findall(r'href="#(.*?)"', drawn))
    assert set(re.findall(r'fill="(.*?)"', drawn)) == {"currentColor"}
