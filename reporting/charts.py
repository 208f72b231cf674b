"""Chromatograms, calibration curves and mass spectra, as drawings."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from ..model.results import Curve
from ..model.signals import Floats, Peak, Trace
from .drawing import (
    BLUE,
    FAINT,
    GREEN,
    GREY,
    INK,
    LETTER_WIDTH,
    PAGE_WIDTH,
    RED,
    Axes,
    Dot,
    Drawing,
    Label,
    Line,
    decimated,
    padded,
    shortened,
    spread,
)  # fmt: skip

NAME_SIZE = 5.2
NAME_LETTERS = 29
BAR_HEIGHT = 8.0
PLOT_HEIGHT = 68.0  # two runs of two detectors fill a page
TINTS = ("#e6eff8", "#f8f0dd", "#e7f3ea")
SMALL = PAGE_WIDTH / 4


@dataclass(frozen=True)
class Mark:
    """A name at a time. `peak` is given where it was integrated on the trace that is drawn."""

    name: str
    time_s: float
    peak: Peak | None = None
    added: bool = False  # by the laboratory: a surrogate or internal standard


@dataclass(frozen=True)
class Window:
    name: str
    peak: Peak
    to_baseline: bool = True  # False in a standard, where only its components' peaks count


def chromatogram(
    title: str, trace: Trace, marks: Sequence[Mark], windows: Sequence[Window], front_s: float
) -> Drawing:
    """A whole run, scaled to what elutes after `front_s`, so the solvent may leave the top."""
    x_span = trace.times_s[0] / 60, trace.times_s[-1] / 60
    title = _with_unit(title, trace)
    top = _headroom(title, marks, x_span) + BAR_HEIGHT * bool(windows)
    drawing = Drawing(PAGE_WIDTH, top + PLOT_HEIGHT + 12, title, [Label(0, 8, title, size=6.5, colour=INK)])
    later = trace.values[trace.times_s >= front_s]
    shown = later if len(later) else trace.values
    levels = [level for each in windows if each.to_baseline for level in _levels(each.peak)]
    y_span = padded(min([shown.min(), *levels]), max([shown.max(), *levels]))
    axes = Axes(drawing, 30, top, PAGE_WIDTH - 20, top + PLOT_HEIGHT, x_span, y_span)
    for index, window in enumerate(windows):
        _shade(axes, window, TINTS[index % len(TINTS)])
    _name(axes, trace, marks, top - BAR_HEIGHT * bool(windows))
    drawing.shapes += [_window_label(axes, window) for window in windows]
    _trace(axes, trace)
    _baselines(axes, trace, [mark.peak for mark in marks if mark.peak], RED)
    _baselines(axes, trace, [window.peak for window in windows if window.to_baseline], GREEN)
    axes.frame("")
    drawing.shapes.append(Label(PAGE_WIDTH, axes.bottom + 8, "min", "end", 5.5))
    return drawing


def _headroom(title: str, marks: Sequence[Mark], x_span: tuple[float, float]) -> float:
    """Room for the longest name, and for the title above those names that stand under it."""
    title_end = np.interp(len(title) * 6.5 * LETTER_WIDTH, (0, PAGE_WIDTH), x_span)
    needs = [
        min(len(mark.name), NAME_LETTERS) * NAME_SIZE * LETTER_WIDTH
        + (18 if mark.time_s / 60 < title_end else 7)
        for mark in marks
    ]
    return max([14, *needs])


def close_ups(
    trace: Trace, span_s: tuple[float, float], views: dict[str, Peak | None], left_out_s: float | None
) -> list[Drawing]:
    """The same stretch on the same scale, once for each title, with that peak's area filled.

    The last of them points at the peak at `left_out_s`, which it no longer counts.
    """
    first = max(int(trace.times_s.searchsorted(span_s[0])) - 1, 0)
    inside = slice(first, max(int(trace.times_s.searchsorted(span_s[1])) + 1, first + 2))
    part = Trace(trace.times_s[inside], trace.values[inside], trace.unit)
    levels = [level for peak in views.values() if peak for level in _levels(peak)]
    y_span = padded(min([part.values.min(), *levels]), max([part.values.max(), *levels]))
    drawings = []
    for title, peak in views.items():
        drawing = Drawing(
            PAGE_WIDTH / 2, 124, title, [Label(0, 8, _with_unit(title, part), size=6.5, colour=INK)]
        )
        axes = Axes(
            drawing, 32, 14, drawing.width - 12, 106, (part.times_s[0] / 60, part.times_s[-1] / 60), y_span
        )
        if peak:
            _fill(axes, part, peak)
        _trace(axes, part)
        _baselines(axes, part, [peak] if peak else [], RED)
        axes.frame("min")
        if left_out_s is not None and len(drawings) == len(views) - 1:
            x, y = axes.x(left_out_s / 60), axes.y(float(np.interp(left_out_s, part.times_s, part.values)))
            drawing.shapes += [Dot(x, y, RED), Label(x + 3, y + 2, "excluded", colour=RED)]
        drawings.append(drawing)
    return drawings


def calibration_curve(title: str, curve: Curve, x_title: str, remark: str) -> Drawing:
    amounts, responses = np.array(curve.points).T
    drawing = _small(title, f"Calibration of {title}")
    xs = np.linspace(0, amounts.max(), 20 if curve.model == "quadratic" else 2)
    fitted = np.polynomial.polynomial.polyval(xs, curve.coefficients)
    y_span = min(0.0, fitted.min()), 1.06 * max(responses.max(), fitted.max())
    axes = Axes(drawing, 24, 13, SMALL - 8, 68, (0, 1.05 * amounts.max()), y_span)
    axes.frame(x_title)
    drawing.shapes.append(Line(axes.points(xs, fitted), GREY, 0.6))
    drawing.shapes += [Dot(x, y) for x, y in axes.points(amounts, responses)]
    drawing.shapes.append(Label(28, 19, remark, size=5.5))
    return drawing


def mass_spectrum(title: str, found: Floats, standard: Floats | None) -> Drawing:
    """Abundances by nominal mass: the sample's upwards, and the standard's downwards."""
    drawing = _small(title, f"Mass spectrum of {title}")
    sides = [(found, 1, BLUE)] + ([(standard, -1, GREY)] if standard is not None and standard.any() else [])
    percents = [100 * spectrum / (spectrum.max() or 1.0) for spectrum, _, _ in sides]
    heaviest = max(np.flatnonzero(each >= 2).max(initial=100) for each in percents)
    axes = Axes(drawing, 6, 11, SMALL - 8, 68, (25, heaviest + 10), (-125 * (len(sides) - 1), 125))
    drawing.shapes.append(Line(axes.points(axes.x_span, [0, 0]), FAINT))
    for (_, sign, colour), percent in zip(sides, percents, strict=True):
        masses = np.flatnonzero(percent[: heaviest + 10] >= 1)
        heights = np.column_stack((np.zeros(len(masses)), sign * percent[masses])).ravel()
        drawing.shapes.append(Line(axes.points(np.repeat(masses, 2), heights), colour, 0.5, broken=True))
        labelled: list[float] = []
        for mass in sorted(masses[percent[masses] >= 15], key=lambda each: -percent[each]):
            x, y = axes.x(mass), axes.y(sign * float(percent[mass])) + (-1.5 if sign > 0 else 5)
            if len(labelled) < 4 and all(abs(x - other) > 10 for other in labelled):
                labelled.append(x)
                drawing.shapes.append(Label(x, y, str(mass), "middle", 4.8, colour))
    axes.frame("m/z", y_ticks=False)
    return drawing


def _small(title: str, description: str) -> Drawing:
    return Drawing(SMALL, 88, description, [Label(0, 8, shortened(title, 36), colour=INK)])


def _with_unit(title: str, trace: Trace) -> str:
    return f"{title} ({trace.unit})" if trace.unit else title


def _levels(peak: Peak) -> tuple[float, float]:
    return peak.baseline_start, peak.baseline_end


def _outline(axes: Axes, times_s: Floats, values: Floats) -> Floats:
    return axes.points(*decimated(times_s / 60, values, int(1.5 * (axes.right - axes.left))))


def _trace(axes: Axes, trace: Trace) -> None:
    axes.drawing.shapes.append(Line(_outline(axes, trace.times_s, trace.values), BLUE))


def _fill(axes: Axes, trace: Trace, peak: Peak) -> None:
    inner = trace.times_s[(trace.times_s > peak.start_s) & (trace.times_s < peak.end_s)]
    times_s = np.r_[peak.start_s, inner, peak.end_s]
    above = _outline(axes, times_s, np.interp(times_s, trace.times_s, trace.values))
    below = axes.points([peak.end_s / 60, peak.start_s / 60], _levels(peak)[::-1])
    axes.drawing.shapes.append(Line(np.vstack((above, below)), "", fill="#cfe0f1"))


def _baselines(axes: Axes, trace: Trace, peaks: Sequence[Peak], colour: str) -> None:
    """Each with a tick at both ends that reaches the signal."""
    strokes = []
    for peak in peaks:
        limits_s = np.array([peak.start_s, peak.end_s])
        ends = axes.points(limits_s / 60, _levels(peak))
        signal = axes.points(limits_s / 60, np.interp(limits_s, trace.times_s, trace.values))
        strokes += [*ends]
        for (x, y), (_, at_signal) in zip(ends, signal, strict=True):
            strokes += [(x, max(y, at_signal) + 1.5), (x, min(y, at_signal) - 1.5)]
    if strokes:
        axes.drawing.shapes.append(Line(np.array(strokes), colour, broken=True))


def _shade(axes: Axes, window: Window, tint: str) -> None:
    left, right = axes.x(window.peak.start_s / 60), axes.x(window.peak.end_s / 60)
    top = axes.top - BAR_HEIGHT
    corners = [(left, top), (right, top), (right, axes.bottom), (left, axes.bottom)]
    axes.drawing.shapes.append(Line(np.array(corners), "", fill=tint))


def _window_label(axes: Axes, window: Window) -> Label:
    middle = axes.x((window.peak.start_s + window.peak.end_s) / 120)
    return Label(middle, axes.top - 2.5, window.name, "middle", 5.8, GREEN)


def _name(axes: Axes, trace: Trace, marks: Sequence[Mark], foot: float) -> None:
    """Names stand side by side above the plot, each with a leader to its peak."""
    ordered = sorted(marks, key=lambda mark: mark.time_s)
    if not ordered:
        return
    gap = min(NAME_SIZE + 0.8, (axes.right - axes.left) / len(ordered))
    wanted = [axes.x(mark.time_s / 60) for mark in ordered]
    leaders = []
    for mark, x, place in zip(ordered, wanted, spread(wanted, gap, axes.left, axes.right), strict=True):
        apex = axes.y(float(np.interp(mark.time_s, trace.times_s, trace.values)))
        leaders += [(place, foot - 5), (x, foot), (x, foot), (x, max(apex - 2, foot))]
        name, colour = shortened(mark.name, NAME_LETTERS), GREY if mark.added else INK
        axes.drawing.shapes.append(
            Label(place + 1.8, foot - 6, name, "start", min(NAME_SIZE, gap), colour, True)
        )
    axes.drawing.shapes.append(Line(np.array(leaders), FAINT, 0.3, broken=True))
