/* A design of ddrep_ros as C99: its feedback, its observer and its limits. Nothing is allocated.
 *
 * Call ddrep_reset once, and then ddrep_step every DDREP_DT seconds. ddrep_design.h has the numbers.
 * There is no trial and no fall-back here: act on what ddrep_step returns.
 */
#ifndef DDREP_H
#define DDREP_H

#include "ddrep_design.h"

typedef enum {
    DDREP_OK,
    DDREP_OUT_OF_BOUNDS, /* an output is beyond its bounds */
    DDREP_NOT_FINITE     /* a measurement or a set-point is, so the last command is held */
} ddrep_status;

/* Row k of the past is from k samples ago. Signals count from the operating point. */
typedef struct {
    double measured[DDREP_LAGS + 1][DDREP_OUTPUTS];
    double applied[DDREP_LAGS + 1][DDREP_INPUTS];
    double signals[DDREP_LAGS + 1][DDREP_SIGNALS]; /* the feedback's own; first comes its command */
    double set_point[DDREP_OUTPUTS];               /* on its way to the reference */
} ddrep_state;

/* Take over a robot that rests at y under the command u. */
void ddrep_reset(ddrep_state *state, const double *y, const double *u);

/* Take y(t) and a set-point for each output, and write u(t), which is always within the limits. */
ddrep_status ddrep_step(ddrep_state *state, const double *y, const double *reference, double *u);

#endif
