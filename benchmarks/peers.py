"""Other packages, and the plain recipes, on the same problems."""

import contextlib
import io
import warnings

import numpy as np
import scipy.linalg as sla
from numpy.lib.stride_tricks import sliding_window_view

from benchmarks.scenarios import score


def windows(u, y, lags):
    """One row per window: the past of y, then the past of u, oldest first."""
    past = (sliding_window_view(s[:-1], lags, axis=0).swapaxes(1, 2) for s in (y, u))
    return np.hstack([part.reshape(len(part), -1) for part in past])


def _shift_register(predictor, inputs, lags):
    p, n = predictor.shape
    A = sla.block_diag(np.eye(p * lags, k=p), np.eye(inputs * lags, k=inputs))
    A[p * (lags - 1) : p * lags] = predictor
    return A, np.eye(n, inputs, k=inputs - n), predictor


def _gain(A, B, C):
    P = sla.solve_discrete_are(A, B, C.T @ C, np.eye(B.shape[1]))
    return np.linalg.solve(np.eye(B.shape[1]) + B.T @ P @ B, B.T @ P @ A)


def plain_joint(u, y, lags):
    """lstsq on the joint Hankel matrix, then SciPy's Riccati solver."""
    predictor = np.linalg.lstsq(windows(u, y, lags), y[lags:], rcond=None)[0].T
    return _gain(*_shift_register(predictor, u.shape[1], lags))


def plain_per_output(u, y, lags):
    """The paper's recipe: pinv for each output, then SciPy's Riccati solver."""
    parts = []
    for output in y.T:
        h = np.linalg.pinv(windows(u, output[:, None], lags)) @ output[lags:]
        parts.append(_shift_register(h[None], u.shape[1], lags))
    A, B, C = zip(*parts, strict=True)
    return _gain(sla.block_diag(*A), np.vstack(B), sla.block_diag(*C))


def n4sid(u, y):
    """SIPPY's N4SID on standardised data, as a function from inputs to simulated outputs.

    The order and the direct term are chosen on the last 30% of the data.
    """
    from sippy_unipi import functionsetSIM, system_identification

    u0, us, y0, ys, split = u.mean(0), u.std(0), y.mean(0), y.std(0), int(0.7 * len(u))

    def identify(stop, order, direct):
        signals = ((y[:stop] - y0) / ys).T, ((u[:stop] - u0) / us).T
        with contextlib.redirect_stdout(io.StringIO()):
            s = system_identification(*signals, "N4SID", SS_fixed_order=order, SS_D_required=direct)

        def simulate(inputs):
            with np.errstate(all="ignore"):
                run = functionsetSIM.SS_lsim_process_form(
                    s.A, s.B, s.C, s.D, ((inputs - u0) / us).T
                )
            return y0 + ys * run[1].T

        return simulate

    def held_out(choice):
        with np.errstate(all="ignore"):
            return np.nan_to_num(score(y[split:], identify(split, *choice)(u)[split:]), nan=-np.inf)

    choices = [(order, direct) for order in (1, 2, 3, 4, 6, 8, 10, 12) for direct in (False, True)]
    return identify(len(u), *max(choices, key=held_out))


def deepc(run, Q, R, past, horizon, ridge, limit=None):
    """step(y, (u_s, y_s)) of direct-data-driven-mpc's robust scheme, from rest."""
    from cvxpy import SolverError
    from direct_data_driven_mpc import lti_data_driven_mpc_controller as mpc

    warnings.filterwarnings("ignore", module="direct_data_driven_mpc")
    m, p = run.u.shape[1], run.y.shape[1]
    controller = mpc.LTIDataDrivenMPCController(
        *(past, m, p, run.u, run.y, horizon, Q * np.eye(p * horizon), R * np.eye(m * horizon)),
        *(np.zeros((m, 1)), np.zeros((p, 1))),
        eps_max=1.0,
        lamb_alpha=ridge,
        lamb_sigma=1e4,
        U=np.tile([-limit, limit], (m, 1)) if limit else None,
        c=1.0,
        slack_var_constraint_type=mpc.SlackVarConstraintType.NONE,
        controller_type=mpc.LTIDataDrivenMPCType.ROBUST,
        use_terminal_constraints=False,
    )
    controller.set_past_input_output_data(np.zeros((m * past, 1)), np.zeros((p * past, 1)))

    def step(y, set_points=None):
        if set_points:
            controller.set_input_output_setpoints(*(s.reshape(-1, 1) for s in set_points))
        with contextlib.suppress(SolverError):  # keep the last plan
            controller.update_and_solve_data_driven_mpc()
        u = controller.get_optimal_control_input_at_step(0)
        controller.store_input_output_measurement(u.reshape(-1, 1), y.reshape(-1, 1))
        return u.ravel()

    return step
