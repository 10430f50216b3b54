/* Closes the loop around the design's model, and compares each command with Python's.
 *
 *     cc *.c -lm && ./a.out
 *
 * Leave this file and check_data.h out of your firmware.
 */
#include "check_data.h"
#include "ddrep.h"

#include <math.h>
#include <stdio.h>

static double outputs[CHECK_STEPS][DDREP_OUTPUTS], inputs[CHECK_STEPS][DDREP_INPUTS];

static double model_output(int t, int i)
{
    double y = CHECK_NOISE[t][i];
    for (int k = 1; k <= CHECK_LAGS && k <= t; k++) {
        for (int j = 0; j < DDREP_OUTPUTS; j++)
            y += CHECK_A[k - 1][i][j] * outputs[t - k][j];
        for (int j = 0; j < DDREP_INPUTS; j++)
            y += CHECK_B[k][i][j] * inputs[t - k][j];
    }
    return y;
}

int main(void)
{
    static ddrep_state state;
    double y[DDREP_OUTPUTS], u[DDREP_INPUTS], worst = 0.0;
    ddrep_reset(&state, DDREP_Y0, DDREP_U0);
    for (int t = 0; t < CHECK_STEPS; t++) {
        for (int i = 0; i < DDREP_OUTPUTS; i++) {
            outputs[t][i] = model_output(t, i);
            y[i] = DDREP_Y0[i] + outputs[t][i];
        }
        ddrep_step(&state, y, CHECK_REFERENCE[t], u);
        for (int i = 0; i < DDREP_INPUTS; i++) {
            double difference = fabs(u[i] - CHECK_U[t][i]) / fmax(fabs(CHECK_U[t][i]), 1.0);
            worst = difference > worst || isnan(difference) ? difference : worst;
            inputs[t][i] = u[i] - DDREP_U0[i] + CHECK_LOAD[t][i];
        }
    }
    printf("%s: over %d steps, the commands differ from Python's by at most %.2g.\n",
           worst <= 1e-9 ? "Passed" : "Failed", CHECK_STEPS, worst);
    return !(worst <= 1e-9);
}
