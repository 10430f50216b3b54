"""Figures of the data, and of how well the model explains them."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

import numpy as np
from matplotlib.ticker import NullLocator

from ..arguments import Array
from ..control.design import Design
from ..model.nonlinear.efforts import Efforts
from ..model.validation import HeldOut
from ..runs import Runs
from .canvas import BLUE, GREEN, GREY, ORANGE, SHOWN, Canvas, Panel, legend, literal, name, trace

Lines = Sequence[tuple[str, Array, str]]  # label, values, colour


def signals(rows: Sequence[tuple[str, Lines]], dt: float) -> Canvas:
    """One named row of lines over time for each channel."""
    canvas = Canvas(len(rows))
    for axes, (title, lines) in zip(canvas.axes[:, 0], rows, strict=True):
        for (label, values, colour), width in zip(lines, (1.6, 0.8)[-len(lines) :], strict=True):
            time = dt * np.arange(len(values))
            trace(axes, time, values, color=colour, label=label, linewidth=width)
        name(axes, title)
    if len(rows[0][1]) > 1:
        legend(canvas.axes[0, 0], above=True)
    canvas.x_label("time (s)")
    return canvas


def data(design: Design, runs: Runs) -> Panel:
    u, y = np.vstack([run.u for run in runs]), np.vstack([run.y for run in runs])
    rows = [(f"input {n}", [("", u[:, i], GREEN)]) for i, n in enumerate(design.inputs[:SHOWN])]
    rows += [(f"output {n}", [("", y[:, i], BLUE)]) for i, n in enumerate(design.outputs[:SHOWN])]
    canvas = signals(rows, design.dt)
    caption = f"{design.samples} samples, {design.dt:g} s apart"
    if len(runs) > 1:
        caption += f", in {len(runs)} runs laid end to end"
    if 1 < len(runs) <= 20:
        for axes in canvas.axes.flat:
            for end in np.cumsum([len(run) for run in runs[:-1]]):
                axes.axvline(end * design.dt, color=GREY, linewidth=0.6, linestyle=":")
    return canvas.panel("The data", f"{caption}.")


def spectrum(design: Design, runs: Runs) -> Panel:
    u = np.vstack([run.u for run in runs])[:, :SHOWN]
    size = max(min(len(u) // 4, 1024), min(len(u), 4))
    pieces = u[: len(u) // size * size].reshape(-1, size, u.shape[1]) - u.mean(axis=0)
    taper = np.hamming(size)[:, None]
    power = (np.abs(np.fft.rfft(pieces * taper, axis=1)) ** 2).mean(axis=0)[1:]
    decibels = 10 * np.log10(2 * design.dt * power / (taper**2).sum() + 1e-30)
    canvas = Canvas(1, wide=False, height=2.6)
    axes = canvas.axes[0, 0]
    for i, channel in enumerate(design.inputs[:SHOWN]):
        hertz = np.fft.rfftfreq(size, design.dt)[1:]
        axes.semilogx(hertz, decibels[:, i], linewidth=0.8, label=literal(channel, 40))
    plain_log_axis(axes)
    canvas.legend_below()
    name(axes, "power density (dB)")
    canvas.x_label("frequency (Hz)")
    return canvas.panel("Excitation spectrum", "The model is known only where the input has power.")


def plain_log_axis(axes: Any) -> None:
    """Label decades as plain numbers; typesetting powers of ten is most of a figure's cost."""
    axes.xaxis.set_major_formatter("{x:g}")
    axes.xaxis.set_minor_locator(NullLocator())


def singular_values(values: Array) -> Panel:
    canvas = Canvas(1, wide=False, height=2.6)
    axes = canvas.axes[0, 0]
    axes.plot(
        np.arange(1, len(values) + 1), np.log10(values / values[0] + 1e-17), drawstyle="steps-mid"
    )
    name(axes, "log10, relative to the largest")
    canvas.x_label("index")
    return canvas.panel(
        "Singular values",
        "Of the standardised Hankel matrix. The inputs and the plant's states stand above the "
        "floor that noise sets.",
    )


def prediction(design: Design, held_out: HeldOut) -> Panel:
    rows = []
    for i, channel in enumerate(design.outputs[:SHOWN]):
        measured = held_out.measured[:, i]
        reach = 2 * np.ptp(measured)
        predicted = np.clip(
            held_out.predicted[:, i], measured.min() - reach, measured.max() + reach
        )
        lines = [("measured", measured, BLUE), (held_out.kind, predicted, ORANGE)]
        rows.append((f"{channel}: {design.fit[i]:.1f}%", lines))
    return signals(rows, design.dt).panel(
        "Measured against predicted",
        "A step test has no data to spare, so the model was fitted to these same samples."
        if held_out.seen
        else f"The last 30% of the data, against {held_out.kind} by a model of the first 70%.",
    )


def efforts(design: Design, found: Efforts) -> Panel:
    rows = [
        (
            f"{channel}: {found.error[i]:.0f}% error",
            [
                ("measured", found.measured[:, i], BLUE),
                ("predicted", found.predicted[:, i], ORANGE),
            ],
        )
        for i, channel in enumerate(design.inputs[:SHOWN])
    ]
    caption = "What the mechanics predict from the motion, on data that they were not fitted to."
    return signals(rows, found.dt).panel("Efforts", caption)


def residuals(design: Design, runs: Runs) -> Panel:
    model = design.model.for_control
    errors = np.vstack([model.residuals(run) for run in runs if len(run) > model.lags])[:, :SHOWN]
    canvas = Canvas(errors.shape[1], 2)
    lags, band = np.arange(1, min(41, len(errors))), 2.58 / np.sqrt(len(errors))
    for (left, right), channel, e in zip(canvas.axes, design.outputs, errors.T, strict=False):
        trace(left, design.dt * np.arange(len(e)), e, color=BLUE)
        name(left, channel, 50)
        correlation = np.array([e[k:] @ e[:-k] for k in lags]) / (e @ e or 1.0)
        right.axhspan(-band, band, color=GREY, alpha=0.2, linewidth=0)
        right.plot(lags, correlation, color=ORANGE, linewidth=1)
        name(right, "autocorrelation")
    canvas.x_label("time (s)")
    canvas.axes[-1, 1].set_xlabel("lag (samples)", fontsize=9)
    return canvas.panel(
        "Residuals",
        "One-step prediction errors. If the model has missed nothing, they are white: 99% of "
        "their autocorrelation then lies in the band.",
    )
