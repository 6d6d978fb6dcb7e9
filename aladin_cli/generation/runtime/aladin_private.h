/* What the solver's files share. */
#ifndef ALADIN_PRIVATE_H
#define ALADIN_PRIVATE_H

#include <math.h>
#include <string.h>

#include "aladin.h"

/* The least terms on the diagonal of the scaled Newton matrix. The pivots' order is fixed, so they
 * bound its growth. They slow a step down, but do not move the solution. */
#define LEAST_CURVATURE 1e-8
#define ROW_REGULARIZATION 1e-10

/* Unlike fmax and fmin, these keep a NaN. */
static inline double larger(double a, double b) { return a > b || a != a ? a : b; }
static inline double smaller(double a, double b) { return a < b || a != a ? a : b; }

static inline double clip(double value, double lowest, double highest) {
    return smaller(larger(value, lowest), highest);
}

static inline void clear(double *values, int count) {
    memset(values, 0, (size_t)count * sizeof *values);
}

static inline void copy(double *target, const double *source, int count) {
    if (count > 0) memcpy(target, source, (size_t)count * sizeof *target);
}

static inline int are_finite(const double *values, int count) {
    for (int i = 0; i < count; i++)
        if (!isfinite(values[i])) return 0;
    return 1;
}

/* Hands out the next `count` doubles of a block of memory. */
static inline double *carve(double **memory, int count) {
    *memory += count;
    return *memory - count;
}

static inline void shift_on(double *values, const aladin_index *successor, int count, double *old) {
    copy(old, values, count);
    for (int i = 0; i < count; i++) values[i] = old[successor[i]];
}

/* aladin_ldl.c */

/* Factors in place. Gives the count of negative pivots, or -1 after a breakdown. */
int aladin_factor(const aladin_pattern *pattern, double *factor, double *work);
void aladin_forward(const aladin_pattern *pattern, const double *factor, double *side);
/* The entries beyond the pivots must hold their part of the solution already. */
void aladin_backward(const aladin_pattern *pattern, const double *factor, double *side);

/* aladin_functions.c */

/* Sets `offsets`: what the constants and parameters add to each row. */
void aladin_load_parameters(aladin_agent *agent);
/* Sets `values`; with the rows' multipliers also `slopes` and `curvatures`. */
void aladin_evaluate(aladin_agent *agent, const double *x, const double *multipliers);

/* aladin_newton.c */

/* A point or a step is a plan, the ports' multipliers and the slacks. Each inequality, lower bound
 * and upper bound has a *pair* of a slack s and a multiplier z, with s = 0 if it is absent. */
typedef struct {
    double *x, *y, *z, *mu, *s;
    int pairs, first_lower, first_upper;
} aladin_parts;

static inline int plan_size(const aladin_kind *kind) { return 3 * kind->variables + kind->rows; }

static inline int point_size(const aladin_member *member) {
    const aladin_kind *kind = member->kind;
    return 2 * plan_size(kind) - kind->variables - kind->first_inequality + member->border->ports;
}

static inline aladin_parts parts_of(const aladin_member *member, double *point) {
    const aladin_kind *kind = member->kind;
    aladin_parts parts;
    parts.x = point;
    parts.y = point + kind->variables;
    parts.z = parts.y + kind->first_inequality;
    parts.mu = point + plan_size(kind);
    parts.s = parts.mu + member->border->ports;
    parts.first_lower = kind->rows - kind->first_inequality;
    parts.first_upper = parts.first_lower + kind->variables;
    parts.pairs = parts.first_upper + kind->variables;
    return parts;
}

/* Each fills its part of a report. They go in this order, for the point last evaluated. */
void aladin_measure(const aladin_agent *agent, double *point, double *report);
void aladin_condense(aladin_agent *agent, double *point, double shift, double *report);
void aladin_find_step(aladin_agent *agent, const double *order, double *report);
void aladin_condense_corrector(aladin_agent *agent, double *report);

/* aladin_schur.c */

/* Clears the sums that the reports on the present order add to. */
void aladin_await_reports(aladin_coordinator *coordinator);
/* Adds the coupling rows' errors to those of the agents. */
void aladin_measure_coupling(aladin_coordinator *coordinator);
/* Whether the QP of the whole problem is convex, so that its solution is a minimiser. */
int aladin_factor_coupling(aladin_coordinator *coordinator);
/* Sets `change`, the step of the coupling rows' multipliers. */
void aladin_solve_coupling(aladin_coordinator *coordinator, double barrier, double corrector);

#endif
