"""Figures of the model, and of the loop that is predicted from it."""

from __future__ import annotations

import numpy as np
from scipy.signal import csd

from ..arguments import TINY, Array
from ..control.checks.closed_loop import Loop
from ..control.design import Design
from ..model.model import Model
from ..paper.arx import Arx
from ..runs import Runs
from .canvas import BLUE, GREY, ORANGE, RED, SHOWN, Canvas, Panel, legend, name, trace
from .data_figures import plain_log_axis

_STEPPED = 3  # outputs, and inputs, whose step responses are shown


def poles_and_zeros(model: Model) -> Panel:
    canvas = Canvas(1, wide=False, height=3.6)
    axes = canvas.axes[0, 0]
    circle = np.exp(2j * np.pi * np.linspace(0, 1, 200))
    axes.plot(circle.real, circle.imag, color=GREY, linewidth=0.8)
    poles, latent, zeros = model.poles(), model.latent_poles(), model.zeros()
    own = poles[[not len(latent) or np.abs(latent - pole).min() > 1e-7 for pole in poles]]
    reach = max(1.15, 1.1 * np.abs(poles).max())
    for points, marker, colour, label in (
        (zeros, "o", BLUE, "zeros"),
        (latent, "+", GREY, "latent poles"),
        (own, "x", RED, "plant's poles"),
    ):
        axes.plot(points.real, points.imag, marker, color=colour, label=label, fillstyle="none")
    axes.set(xlim=(-reach, reach), ylim=(-reach, reach), aspect="equal")
    axes.legend(fontsize=8, loc="lower center", bbox_to_anchor=(0.5, 0.99), ncol=3, frameon=False)
    canvas.x_label("real part of z")
    caption = "Latent poles come from the non-minimal representation, and zeros cancel them."
    if far := int(np.sum(np.abs(zeros) > reach)):
        caption += f" {far} zero(s) lie outside the picture."
    return canvas.panel("Poles and zeros", caption)


def choice_of_lags(model: Model) -> Panel:
    canvas = Canvas(1, wide=False, height=3.6)
    axes = canvas.axes[0, 0]
    lags, errors = np.array(sorted(model.lag_errors.items())).T
    axes.semilogx(lags, errors / errors.min(), "o-", markersize=4, linewidth=0.8)
    axes.axvline(model.lags, color=ORANGE, linewidth=1, label=f"N = {model.lags}")
    axes.set_xticks(lags)
    axes.set_ylim(0.98, min(max(1.05, 1.02 * errors.max() / errors.min()), 2))
    plain_log_axis(axes)
    legend(axes)
    name(axes, "one-step error, relative to the least")
    canvas.x_label("N")
    return canvas.panel(
        "The choice of N", "Each N is fitted four times, and judged on the quarter left out."
    )


def frequency_response(design: Design, runs: Runs, refits: list[Arx]) -> Panel:
    """From the input that moves each output most."""
    model, run = design.model.for_control, max(runs, key=len)
    omega, measured, coherence = measured_response(run.u, run.y)
    z, hertz = np.exp(1j * omega), omega / (2 * np.pi * design.dt)
    response = model.equation.response(z) + TINY
    ratios = np.array([refit.response(z) + TINY for refit in refits]) / response
    strongest = np.log(np.abs(response) * model.u_scale).mean(axis=0).argmax(axis=1)
    canvas = Canvas(min(len(design.outputs), SHOWN), 3)
    for i, ((gain, phase, coherent), j) in enumerate(zip(canvas.axes, strongest, strict=False)):
        G, others = (
            response[:, i, j],
            (measured[:, i, j] / response[:, i, j] + TINY, ratios[:, :, i, j]),
        )
        for axes, curve, (seen, spread) in (
            (gain, 20 * np.log10(np.abs(G)), [20 * np.log10(np.abs(x)) for x in others]),
            (phase, np.degrees(np.unwrap(np.angle(G))), [np.degrees(np.angle(x)) for x in others]),
        ):
            axes.semilogx(hertz, curve + seen, color=BLUE, lw=1.4, label="measured")
            axes.semilogx(hertz, curve, color=ORANGE, lw=1, label="model")
            band = curve + np.percentile(spread, [5, 95], axis=0)
            axes.fill_between(hertz, *band, color=ORANGE, alpha=0.25, lw=0)
        coherent.semilogx(hertz, coherence[:, i], color=BLUE, lw=1)
        coherent.set_ylim(0, 1.05)
        name(gain, f"{design.outputs[i]}: gain (dB)", 40)
        name(phase, f"from {design.inputs[j]}: phase (°)", 40)
        name(coherent, "coherence")
    for axes in canvas.axes.flat:
        plain_log_axis(axes)
    canvas.legend_below()
    canvas.x_label("frequency (Hz)")
    return canvas.panel(
        "Frequency response",
        "Measured from the spectra, without the model. Trust it where the coherence is near 1: "
        "elsewhere noise rules, and feedback biases it. The band holds 90% of "
        f"{len(refits)} models refitted on resampled data.",
    )


def measured_response(u: Array, y: Array) -> tuple[Array, Array, Array]:
    """Welch's estimate S_yu S_uu^-1, and each output's coherence with all the inputs.

    Differences keep the slow motion from leaking. High frequencies are pooled in bands.
    """
    m, changes = u.shape[1], np.diff(np.hstack([u, y]), axis=0)[:100_000]
    size = int(np.clip(len(changes) // (4 + 2 * m), min(8, len(changes)), 1024))
    welch = {"nperseg": size, "noverlap": size - max(size // 4, 1), "detrend": False}
    spectra = np.array([csd(changes.T, each, **welch)[1] for each in changes.T]).transpose(2, 0, 1)
    starts = np.unique(np.geomspace(1, len(spectra) - 1, 60).astype(int))
    S = np.add.reduceat(spectra, starts)
    H = S[:, m:, :m] @ np.linalg.pinv(S[:, :m, :m])
    explained, whole = (np.diagonal(x, 0, 1, 2).real for x in (H @ S[:, :m, m:], S[:, m:, m:]))
    middles = (starts + np.r_[starts[1:], len(spectra)] - 1) / 2
    return 0.999 * 2 * np.pi * middles / size, H, explained / (whole + TINY)


def responses(design: Design) -> Panel:
    model, law = design.model.for_control, design.controller().law
    p, m = len(model.y0), len(model.u0)
    # The output whose reference the controller can do most about.
    aimed = int(
        np.argmax(np.linalg.norm(law.feedforward * model.y_scale / model.u_scale[:, None], axis=0))
    )
    reference, push = np.eye(p)[aimed] * model.y_scale, np.eye(m)[0] * model.u_scale
    alone = Loop(model.equation, law)
    cases = [
        (0, "", BLUE, alone.step_response(reference, 0 * push, 4000)),
        (1, "controller alone", BLUE, alone.step_response(0 * reference, push, 4000)),
    ]
    if design.observer_law:
        both = Loop(model.equation, *design.whole_law())
        cases.append((1, "with observer", ORANGE, both.step_response(0 * reference, push, 4000)))
    tables = [np.hstack([y[:, :_STEPPED], u[:, :_STEPPED]]) for *_, (y, u) in cases]
    moving = [np.abs(t - t[-1]) > 0.02 * np.abs(t - t[-1]).max(axis=0) for t in tables]
    samples = min(
        max(int(1.5 * np.flatnonzero(np.any(moving, axis=(0, 2))).max(initial=0)), 20), 4000
    )
    channels = design.outputs[:_STEPPED] + design.inputs[:_STEPPED]
    canvas = Canvas(len(channels), 2)
    for (column, label, colour, _), table in zip(cases, tables, strict=True):
        for axes, channel, values in zip(canvas.axes[:, column], channels, table.T, strict=True):
            time = design.dt * np.arange(samples)
            trace(axes, time, values[:samples], color=colour, label=label, linewidth=1.1)
            name(axes, channel, 50)
    if aimed < _STEPPED:
        canvas.axes[aimed, 0].axhline(reference[aimed], color=GREY, linewidth=0.8, linestyle="--")
    legend(canvas.axes[0, 1])
    canvas.x_label("time (s)")
    return canvas.panel(
        "Predicted responses",
        f"Left: the reference of {design.outputs[aimed]} steps by {reference[aimed]:.3g}. Right: "
        f"a disturbance of {push[0]:.3g} is added to {design.inputs[0]}. Both are changes from "
        "the operating point, without limits.",
    )
