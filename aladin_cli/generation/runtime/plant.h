/* The problem file's closed loop, for simulate.c. The *state* is all variables, then all parameters. */
#ifndef PLANT_H
#define PLANT_H

#include "aladin_tables.h"

/* A function of the state. Steps that differ only in numbers share a kernel. */
typedef struct {
    aladin_kernel *kernel;
    const double *numbers;
} plant_function;

typedef struct {
    int steps, budget, first_budget, shifts, falls_back;
    int longest_fallback; /* the steps for which a plan has a next state */
    double dt, sense;
    const char *header;
    int updates, records, functions; /* one function serves every step, or each has its own */
    const plant_function *update, *record;
    const aladin_index *updated; /* where the outputs of `update` go in the state */
    const double *first_state;
    const aladin_field *variables, *parameters; /* for each agent, its part of the state */
} plant_loop;

extern const plant_loop the_plant;

#endif
