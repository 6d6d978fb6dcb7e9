/* The constant tables that describe a problem, and the layout of the messages. */
#ifndef ALADIN_TABLES_H
#define ALADIN_TABLES_H

#include "sizes.h"

/* The pattern of LDL' by columns, each with its pivot first. Columns from `pivots` on are not
 * eliminated, and so end up as a Schur complement. */
typedef struct {
    int size, pivots;
    const aladin_index *column_start, *row;
    /* For each row, the columns with an entry in it, and where that entry lies. */
    const aladin_index *row_start, *column, *place;
} aladin_pattern;

typedef void aladin_kernel(const double *in, const double *weights, double *out);

/* A small function with many uses. Its inputs are variables, constants and parameters. */
typedef struct {
    aladin_kernel *evaluate;      /* gives the outputs */
    aladin_kernel *differentiate; /* also their slopes, and the curvatures of their weighted sum */
    int uses, variables, constants, parameters, outputs, curvatures;
    const aladin_index *inputs; /* by use, the columns and then the parameters */
    const double *numbers;      /* by use, the constants */
    const aladin_index *slope_start, *curvature_inputs;
    /* Each output of each use adds a share to some rows. */
    const aladin_index *share_start, *share_row;
    const double *share;
    const aladin_index *slope_entry, *curvature_entry;
} aladin_term;

/* What alike agents have in common. Row 0 is the objective, and the inequalities come last. */
typedef struct {
    int variables, rows, first_inequality, parameters;
    /* The first `parameter_terms` read no variable. */
    int parameter_terms, terms;
    const aladin_term *term;
    const double *constant;
    /* The Jacobian. An entry from `slopes` to `entries` is alone in its row, and sets a bound. */
    int slopes, entries;
    const aladin_index *slope_row, *slope_column;
    const double *linear;
    /* One triangle of the Hessian. */
    int curvatures;
    const aladin_index *curvature_row, *curvature_column;
    int order_size, report_size, memory; /* in doubles */
} aladin_kind;

/* A *port* is a linear combination of an agent's variables that occurs in coupling rows. */
typedef struct {
    int ports, entries;
    const aladin_index *port, *column;
    /* The Newton matrix of the variables, the rows and the ports, and where each entry lies. */
    aladin_pattern pattern;
    const aladin_index *pivot, *slope_place, *curvature_place, *port_place;
} aladin_border;

/* Entry `entry[k]` of a named array lies at `place[k]` among the variables or the parameters. */
typedef struct {
    int count;
    const aladin_index *entry, *place;
} aladin_field;

/* A *plan* holds the variables, and the multipliers of the rows, lower bounds and upper bounds. */
typedef struct {
    const aladin_kind *kind;
    const aladin_border *border;
    const double *port_weight, *lower, *upper, *parameters, *first_plan;
    const float *size, *row_size; /* typical magnitudes */
    const aladin_index *successor; /* whose value each entry of the plan takes in a shift */
    const aladin_field *fields;
} aladin_member;

/* A *slot* is one agent's term in one coupling row: a multiple of one of its ports. */
typedef struct {
    int ports, slots, order_size;
    const aladin_index *row, *port;
    const double *weight;
    const aladin_index *place; /* of each pair of slots in the coordinator's matrix */
} aladin_link;

/* The coupling rows, numbered in the order of their pivots. */
typedef struct {
    int agents;
    const aladin_link *link;
    aladin_pattern pattern;
    const double *constant, *first_lambda;
    const float *row_size;
    const aladin_index *successor;
    double objective_size, first_barrier, tolerance;
} aladin_coupling;

extern const aladin_coupling aladin_the_coupling;

/* An order is these numbers, and then one for each port. */
enum {
    ALADIN_SERIAL,  /* counts the orders; a report repeats it */
    ALADIN_COMMAND, /* one of those below */
    ALADIN_ACCEPT,  /* whether the trial point becomes the iterate first */
    ALADIN_BARRIER,
    ALADIN_SHIFT, /* on the Hessian's diagonal */
    ALADIN_CORRECTOR,
    ALADIN_PRIMAL_LENGTH,
    ALADIN_DUAL_LENGTH,
    ALADIN_OUTCOME,
    ALADIN_FINAL_VIOLATION,
    ALADIN_ORDER_HEAD
};

enum {
    ALADIN_START = 1,  /* take these multipliers, move off the bounds, linearise and factor */
    ALADIN_FACTOR,     /* with another shift */
    ALADIN_PREDICT,    /* find the step towards a barrier of 0, and its corrector */
    ALADIN_SOLVE,      /* find the step for this barrier */
    ALADIN_TRY,        /* evaluate a trial point, and linearise and factor there */
    ALADIN_TRY_LAST,   /* only evaluate it */
    ALADIN_FINISH
};

/* A report is its serial and these numbers, all but the violation relative to the sizes. Then come
 * the ports' values, the right-hand sides condensed to them, and a triangle of the Schur block. */
enum {
    /* Summed over the agents. */
    ALADIN_OBJECTIVE = 1,
    ALADIN_LOG_SLACKS,
    ALADIN_INFEASIBILITY, /* the 1-norm of the residuals */
    ALADIN_SLACKS,
    ALADIN_PRODUCTS,      /* the sums of s z, s dz, ds z and ds dz */
    ALADIN_BY_DUAL,
    ALADIN_BY_PRIMAL,
    ALADIN_BY_BOTH,
    ALADIN_EXCESS,        /* negative pivots beyond those of a convex problem */
    /* The largest of any agent. */
    ALADIN_FAULT,
    ALADIN_VIOLATION,
    ALADIN_COUPLING_VIOLATION, /* only the coordinator knows it */
    ALADIN_PRIMAL_ERROR,
    ALADIN_DUAL_ERROR,
    ALADIN_LARGEST_PRODUCT,
    ALADIN_PRIMAL_FALL,   /* the largest share of a slack that the step takes away */
    ALADIN_DUAL_FALL,
    ALADIN_LENGTH,
    ALADIN_REPORT_HEAD,
    ALADIN_FIRST_MAXIMUM = ALADIN_FAULT
};

/* The Newton step is linear in the barrier and in the weight of the corrector. */
enum { ALADIN_AFFINE, ALADIN_CENTERING, ALADIN_CORRECTING, ALADIN_SIDES };

#endif
