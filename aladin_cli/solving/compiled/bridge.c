/* Gives Python the parts of a team, so that it need not know the layout of any struct. */
#include "aladin_private.h"
#include "aladin_team.h"

long bridge_size(void) { return (long)sizeof(aladin_team); }
double *bridge_plan(aladin_team *team, int agent) { return team->agents[agent].plan; }
double *bridge_parameters(aladin_team *team, int agent) { return team->agents[agent].parameters; }
double *bridge_lambda(aladin_team *team) { return team->coordinator.plan; }
double *bridge_barrier(aladin_team *team) { return &team->coordinator.opening_barrier; }
void bridge_hurry(aladin_team *team) { aladin_coordinator_hurry(&team->coordinator); }

/* Gives the count of iterations, and the figures of the last as library.py names them. */
int bridge_figures(const aladin_team *team, double *figures) {
    const aladin_coordinator *coordinator = &team->coordinator;
    const double *now = coordinator->now;
    figures[0] = now[ALADIN_OBJECTIVE] * coordinator->coupling->objective_size;
    figures[1] = now[ALADIN_COUPLING_VIOLATION];
    figures[2] = coordinator->iterations < coordinator->budget ? now[ALADIN_DUAL_ERROR] : NAN;
    figures[3] = now[ALADIN_PRIMAL_ERROR];
    figures[4] = now[ALADIN_LARGEST_PRODUCT];
    figures[5] = now[ALADIN_VIOLATION];
    return coordinator->iterations;
}
