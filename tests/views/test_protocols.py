"""Notebook 1's tree and steps, drawn for a protocol that the reader has written."""

import pytest

import gtlib
from gtlib import views


def odd_and_even(samples):
    """Its pools are not stretches, and it tests the samples of a positive one twice."""
    pools = [samples[::2], samples[1::2]]
    readings = yield pools
    left = [i for pool, positive in zip(pools, readings, strict=True) if positive for i in pool]
    yield [(i,) for i in left]
    readings = yield [(i,) for i in left]
    return [i for i, positive in zip(left, readings, strict=True) if positive]


def test_the_steps_of_a_protocol_cover_only_the_samples_tested():
    explorer = views.steps_explorer(odd_and_even)
    (ax,) = explorer.figure.axes
    first_row = [bar for bar in ax.patches if bar.get_center()[1] == pytest.approx(1)]
    assert [bar.get_center()[0] for bar in first_row] == pytest.approx([1, 3, 5, 7])
    assert all(bar.get_width() < 1 for bar in first_row)
    assert explorer.settings["shown"] == explorer.result.tests == 18 < max(ax.get_ylim())
    assert "Protocol odd_and_even 18, Dorfman 9" in explorer._html()

    explorer._controls["procedure"].widget.label = "Dorfman"
    assert explorer.result.tests == 9


def test_each_row_of_a_protocols_tree_ends_with_its_own_figures():
    (ax,) = views.tree_explorer([0.1, 0.2], odd_and_even).figure.axes
    cells = [text for text in ax.texts if not text.get_bbox_patch()]
    rows = [[x.get_text() for x in cells if x.get_position()[1] == row] for row in range(4)]
    assert rows == [
        ["none", "2", "0.720000"],
        ["2", "4", "0.180000"],
        ["1", "4", "0.080000"],
        ["1 2", "6", "0.020000"],
    ]


def test_the_tree_takes_the_protocol_of_an_optimum():
    risks = [0.01, 0.01, 0.4, 0.4]
    best = gtlib.optimum(risks)
    assert (
        f"{best.expected_tests:.6f} expected" in views.tree_explorer(risks, best.protocol)._html()
    )


def test_a_wrong_protocol_is_refused_with_the_states_that_show_it():
    def hasty(samples):
        [positive] = yield [samples]
        return samples if positive else []

    with pytest.raises(ValueError, match=r"The states \[0, 1\] show it"):
        views.tree_explorer([0.1, 0.2], hasty)
    with pytest.raises(ValueError, match=r"The states \[0, 0, 0, 0, 0, 0, 0, 1\] show it"):
        views.steps_explorer(hasty)
