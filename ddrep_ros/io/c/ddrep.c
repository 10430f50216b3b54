/* z(t) = sum of A[k] z(t - k - 1) + BY[k] y(t - k) + BU[k] u(t - k),   u(t) = z(t) + F r(t)
 *
 * u is the command as it was applied, so a limit cannot wind the feedback up.
 */
#include "ddrep.h"

#include <math.h>
#include <string.h>

#define TURN 6.283185307179586

static double clipped(double value, double low, double high)
{
    return value < low ? low : value > high ? high : value;
}

static double dot(const double *row, const double *column, int size)
{
    double sum = 0.0;
    for (int i = 0; i < size; i++)
        sum += row[i] * column[i];
    return sum;
}

/* Output i from its operating point. An angle is taken on the turn that is nearest to `near`. */
static double deviation(int i, double value, double near)
{
    value -= DDREP_Y0[i];
    return DDREP_IS_ANGLE[i] != 0.0 ? near + remainder(value - near, TURN) : value;
}

/* Along a straight line, and no faster than the experiment moved. */
static void approach(ddrep_state *state, const double *reference)
{
    double way[DDREP_OUTPUTS], samples = 1.0;
    for (int i = 0; i < DDREP_OUTPUTS; i++) {
        double goal = clipped(reference[i], DDREP_OUTPUT_MIN[i], DDREP_OUTPUT_MAX[i]);
        way[i] = DDREP_IS_TRACKED[i] * deviation(i, goal, state->set_point[i]) - state->set_point[i];
        samples = fmax(samples, fabs(way[i]) / DDREP_TOP_SPEED[i]);
    }
    for (int i = 0; i < DDREP_OUTPUTS; i++)
        state->set_point[i] += way[i] / samples;
}

void ddrep_reset(ddrep_state *state, const double *y, const double *u)
{
    for (int k = 0; k <= DDREP_LAGS; k++) {
        for (int i = 0; i < DDREP_OUTPUTS; i++)
            state->measured[k][i] = state->set_point[i] = deviation(i, y[i], 0.0);
        for (int i = 0; i < DDREP_INPUTS; i++)
            state->applied[k][i] = isfinite(u[i]) ? u[i] - DDREP_U0[i] : 0.0;
        for (int i = 0; i < DDREP_SIGNALS; i++)
            state->signals[k][i] = dot(DDREP_REST_Y[i], state->measured[k], DDREP_OUTPUTS) +
                                   dot(DDREP_REST_U[i], state->applied[k], DDREP_INPUTS);
    }
}

ddrep_status ddrep_step(ddrep_state *state, const double *y, const double *reference, double *u)
{
    ddrep_status status = DDREP_OK;
    for (int i = 0; i < DDREP_INPUTS; i++)
        u[i] = clipped(DDREP_U0[i] + state->applied[0][i], DDREP_INPUT_MIN[i], DDREP_INPUT_MAX[i]);
    for (int i = 0; i < DDREP_OUTPUTS; i++) {
        if (!isfinite(y[i]) || !isfinite(reference[i]))
            return DDREP_NOT_FINITE;
        if (y[i] < DDREP_OUTPUT_MIN[i] || y[i] > DDREP_OUTPUT_MAX[i])
            status = DDREP_OUT_OF_BOUNDS;
    }
    memmove(state->measured + 1, state->measured, DDREP_LAGS * sizeof state->measured[0]);
    memmove(state->applied + 1, state->applied, DDREP_LAGS * sizeof state->applied[0]);
    memmove(state->signals + 1, state->signals, DDREP_LAGS * sizeof state->signals[0]);
    for (int i = 0; i < DDREP_OUTPUTS; i++)
        state->measured[0][i] = deviation(i, y[i], state->measured[1][i]);
    approach(state, reference);

    for (int i = 0; i < DDREP_SIGNALS; i++) {
        double z = dot(DDREP_BY[0][i], state->measured[0], DDREP_OUTPUTS);
        for (int k = 1; k <= DDREP_LAGS; k++)
            z += dot(DDREP_A[k - 1][i], state->signals[k], DDREP_SIGNALS) +
                 dot(DDREP_BY[k][i], state->measured[k], DDREP_OUTPUTS) +
                 dot(DDREP_BU[k][i], state->applied[k], DDREP_INPUTS);
        state->signals[0][i] = z;
    }
    for (int i = 0; i < DDREP_INPUTS; i++) {
        double wanted =
            DDREP_U0[i] + state->signals[0][i] + dot(DDREP_F[i], state->set_point, DDREP_OUTPUTS);
        if (isfinite(wanted))
            u[i] = clipped(wanted, u[i] - DDREP_INPUT_STEP[i], u[i] + DDREP_INPUT_STEP[i]);
        else
            status = DDREP_NOT_FINITE;
        u[i] = clipped(u[i], DDREP_INPUT_MIN[i], DDREP_INPUT_MAX[i]);
        state->applied[0][i] = u[i] - DDREP_U0[i];
    }
    return status;
}
