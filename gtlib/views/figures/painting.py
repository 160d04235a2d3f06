"""A figure's pixels, at the speed of a slider. Files are drawn by matplotlib alone.

Most of matplotlib's time goes on text and ticks. Here each word is measured and drawn once, and
then stamped to the nearest pixel, and one tick stands in for all that have no look of their own.
That leans on how matplotlib draws, so if it fails, the figure is drawn in the plain way.
"""

import math
import struct
import zlib
from functools import cache, lru_cache, partial
from typing import Any

import numpy as np
from matplotlib.backends.backend_agg import FigureCanvasAgg, RendererAgg
from matplotlib.figure import Figure
from matplotlib.font_manager import FontProperties
from matplotlib.offsetbox import OffsetBox
from matplotlib.transforms import Bbox
from PIL import Image


def painted(figure: Figure) -> Image.Image:
    try:
        pixels = _with_shortcuts(figure)
    except Exception:  # if the fault is the figure's own, it is raised again here
        canvas = FigureCanvasAgg(figure)
        canvas.draw()
        pixels = canvas.buffer_rgba()
    return Image.fromarray(np.asarray(pixels)).convert("RGB")


def _with_shortcuts(figure: Figure) -> memoryview:
    renderer: Any = FigureCanvasAgg(figure).get_renderer()
    plain = [ax for ax in figure.axes if ax.name == "rectilinear"]
    axes = [axis for ax in plain for axis in (ax.xaxis, ax.yaxis)]
    legends = filter(None, [*figure.legends, *(ax.get_legend() for ax in figure.axes)])
    boxes = [box for legend in legends for box in legend.findobj(OffsetBox)]
    shortcuts: list[tuple[Any, str, Any]] = [
        (renderer, "draw_text", partial(_stamp_text, renderer)),
        (renderer, "get_text_width_height_descent", partial(_measure, figure.dpi)),
        *((axis, "draw", partial(_draw_axis, axis)) for axis in axes),
        *((box, "get_bbox", cache(box.get_bbox)) for box in boxes),  # asked again at every level
    ]
    try:
        for shortcut in shortcuts:
            setattr(*shortcut)
        figure.draw(renderer)
    finally:
        for owner, name, _ in shortcuts:
            vars(owner).pop(name, None)
    return renderer.buffer_rgba()


def quick_png(image: Image.Image) -> bytes:
    """With no filters, which Pillow cannot turn off and which would triple the time."""
    rows = np.pad(np.asarray(image).reshape(image.height, -1), ((0, 0), (1, 0)))
    header = struct.pack(">IIBBBBB", *image.size, 8, 2, 0, 0, 0)  # 8 bits each of red, green, blue
    chunks = _chunk(b"IHDR", header), _chunk(b"IDAT", zlib.compress(rows.data, 1)), _chunk(b"IEND")
    return b"\x89PNG\r\n\x1a\n" + b"".join(chunks)


def _chunk(kind: bytes, data: bytes = b"") -> bytes:
    return struct.pack(">I", len(data)) + kind + data + struct.pack(">I", zlib.crc32(kind + data))


def _measure(dpi: float, text: str, font: FontProperties, ismath: Any) -> tuple[float, ...]:
    return _measured(text, font.copy(), ismath, dpi)


@lru_cache(4096)
def _measured(text: str, font: FontProperties, ismath: Any, dpi: float) -> tuple[float, ...]:
    return RendererAgg(1, 1, dpi).get_text_width_height_descent(text, font, ismath)


@lru_cache(256)
def _stamp(text: str, font: FontProperties, colour: Any, dpi: float) -> tuple[np.ndarray, int]:
    """The text's pixels from the bottom row up, and the margin left of and below its baseline."""
    margin = math.ceil(font.get_size_in_points() * dpi / 144)
    width = math.ceil(_measured(text, font, False, dpi)[0])
    sheet = RendererAgg(width + 2 * margin, 4 * margin, dpi)
    sheet.draw_text(sheet.new_gc(), margin, 3 * margin, text, font, 0)
    pixels = np.array(sheet.buffer_rgba())[::-1].copy()
    pixels[..., :3] = np.round(255 * np.array(colour[:3]))
    return pixels, margin


def _stamp_text(
    renderer: Any, gc: Any, x: float, y: float, text: str, font: Any, angle: float, **more: Any
) -> None:
    colour = tuple(gc.get_rgb())
    if more.get("ismath") or angle not in (0, 90) or colour[3] < 1:
        RendererAgg.draw_text(renderer, gc, x, y, text, font, angle, **more)
        return
    pixels, margin = _stamp(text, font.copy(), colour, renderer.dpi)
    left = round(x) - (3 * margin if angle else margin)
    pixels = np.rot90(pixels, -1).copy() if angle else pixels
    renderer.draw_image(gc, left, round(renderer.height - y) - margin, pixels)


def _draw_axis(axis: Any, renderer: Any) -> None:
    """As matplotlib draws an axis that has major ticks alone, on the side of its label."""
    places, formatter = axis.get_majorticklocs(), axis.get_major_formatter()
    words, ticks, side = formatter.format_ticks(places), axis.majorTicks, axis.get_label_position()
    far = side in ("top", "right")
    usual = axis.get_visible() and len(places) and ticks[0].tick2line.get_visible() == far
    if not usual or formatter.get_offset() or len(axis.get_minorticklocs()):
        type(axis).draw(axis, renderer)
        return
    scale, pixels = axis.get_transform().transform, renderer.points_to_pixels
    low, high = sorted(scale(axis.get_view_interval()))
    slack = 1e-10 * (high - low)
    boxes = [axis.axes.bbox.padded(pixels(ticks[0].get_tick_padding()))]
    for i, at in enumerate(scale(np.asarray(places, float))):
        if low - slack <= at <= high + slack:
            tick = ticks[i if i < len(ticks) else 0]
            tick.update_position(places[i])
            tick.label1.set_text(words[i])
            tick.label2.set_text(words[i])
            tick.draw(renderer)
            word = tick.label2 if far else tick.label1
            if axis.label.get_text() and word.get_visible():
                boxes.append(word.get_window_extent(renderer))
    x, y = Bbox.union(boxes).padded(pixels(axis.labelpad)).get_points()[int(far)]
    if axis.axis_name == "x":
        axis.label.set_y(y)
    else:
        axis.label.set_x(x)
    axis.label.draw(renderer)
