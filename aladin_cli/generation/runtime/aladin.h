/* Agents and a coordinator that solve one step of a controller together.
 *
 * The coordinator writes an *order* for each agent, and each agent answers with a *report*. Both
 * are arrays of doubles, which the caller carries over any link. Nothing here allocates, recurses,
 * does I/O or keeps state outside the caller's structs. README.md shows the calls in their order.
 */
#ifndef ALADIN_H
#define ALADIN_H

#include "aladin_tables.h"

#ifdef __cplusplus
extern "C" {
#endif

typedef enum {
    ALADIN_RUNNING,
    /* The plan is the last iterate. */
    ALADIN_CONVERGED,
    ALADIN_ITERATE, /* the budget is used up */
    ALADIN_STALLED, /* no trial point was better */
    /* Errors. The plan is the previous one, shifted, and its violation counts as infinite. */
    ALADIN_BAD_PARAMETER, /* one is NaN */
    ALADIN_UNDEFINED,     /* a function or a derivative is NaN or infinite */
    ALADIN_FACTORIZATION_FAILED,
    ALADIN_MESSAGE_MISSING /* or stale, or damaged */
} aladin_status;

#define ALADIN_IS_ERROR(status) ((status) >= ALADIN_BAD_PARAMETER)

/* A step retries so often: with a larger shift of the Hessian or a shorter step in an iteration,
 * and with a larger barrier in all. That bounds its rounds of orders, the last one included. */
enum { ALADIN_SHIFTS = 16, ALADIN_BACKTRACKS = 10, ALADIN_WIDENINGS = 2 };
#define ALADIN_MOST_EXCHANGES(budget) \
    (2 + ((budget) + 0L + ALADIN_WIDENINGS) * (4 + ALADIN_SHIFTS + ALADIN_BACKTRACKS))

/* Read `status` and `violation`; the rest is private. */
typedef struct {
    aladin_status status;
    double violation; /* the largest of any row of any agent, in the file's units */
    const aladin_member *member;
    double serial, barrier;
    int has_started;
    double *plan, *point, *trial, *step;
    double *parameters, *lower, *upper, *offsets, *is_live;
    double *values, *slopes, *curvatures, *gradient, *factor, *sides, *work;
} aladin_agent;

/* `memory` has as many doubles as the kind's header says, and lives as long as the agent. */
void aladin_agent_init(aladin_agent *agent, const aladin_member *member, double *memory);
/* Call it once the parameters are set. With `shift` the plan first moves on by one step. */
void aladin_agent_begin(aladin_agent *agent, int shift);
/* `order` is null if none has come. While this returns ALADIN_RUNNING, send the report. */
aladin_status aladin_agent_answer(aladin_agent *agent, const double *order, double *report);
/* Behind the functions in each kind's header. */
void aladin_agent_set(aladin_agent *agent, const aladin_field *field, const double *values);
void aladin_agent_get(const aladin_agent *agent, const aladin_field *field, double *values);

/* Read the first four, and set `tolerance` if you like; the rest is private. */
typedef struct {
    aladin_status status;
    double violation, objective;
    int iterations;
    double tolerance;
    const aladin_coupling *coupling;
    int budget, attempts, is_wary;
    double opening_barrier, last_shift;
    double order[ALADIN_ORDER_HEAD], heard[ALADIN_REPORT_HEAD], now[ALADIN_REPORT_HEAD];
    double *plan, *lambda, *change, *residual, *sides, *factor, *work, *has_reported;
} aladin_coordinator;

/* `memory` has ALADIN_COORDINATOR_MEMORY doubles. */
void aladin_coordinator_init(aladin_coordinator *coordinator, double *memory);
void aladin_coordinator_begin(aladin_coordinator *coordinator, int budget, int shift);
/* Send one to each agent after `begin` and after every `decide`, the last one included. */
void aladin_coordinator_order(const aladin_coordinator *coordinator, int agent, double *order);
/* Pass on each report that has come, in any order, and then decide. */
void aladin_coordinator_take(aladin_coordinator *coordinator, int agent, const double *report);
aladin_status aladin_coordinator_decide(aladin_coordinator *coordinator);
/* For a deadline: the next `decide` ends the step at its last finished iterate. */
void aladin_coordinator_hurry(aladin_coordinator *coordinator);

#ifdef __cplusplus
}
#endif

#endif
