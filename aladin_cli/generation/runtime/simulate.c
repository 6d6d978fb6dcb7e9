/* Runs the problem file's closed loop, and prints a row for each step as in steps.csv. */
#include <stdio.h>
#include <string.h>
#include <time.h>

#include "aladin_team.h"
#include "plant.h"
#include "plant_sizes.h"

static const char *const status_names[] = {"failed", "converged", "max_iterations", "failed"};

static const char *cause_of(aladin_status status) {
    if (status == ALADIN_STALLED) return "no trial point was better";
    if (status == ALADIN_BAD_PARAMETER) return "a parameter is NaN";
    if (status == ALADIN_UNDEFINED) return "a function is NaN or infinite";
    if (status == ALADIN_FACTORIZATION_FAILED) return "the factorisation failed";
    return status == ALADIN_ITERATE ? "it did not converge" : "a message is missing";
}

static void call(const plant_function *functions, int step, const double *state, double *out) {
    const plant_function *function = &functions[the_plant.functions > 1 ? step : 0];
    function->kernel(state, function->numbers, out);
}

/* NaN is an empty cell. */
static void print_cell(double value) {
    if (value == value)
        printf(",%.17g", value + 0.0);
    else
        printf(",");
}

int main(void) {
#if ALADIN_COORDINATOR_MEMORY + ALADIN_ALL_AGENTS_MEMORY + PLANT_STATE > 100000
    static /* too large for a stack of 1 MB */
#endif
    aladin_team storage;
    aladin_team *team = &storage;
    double state[PLANT_STATE], out[PLANT_OUTPUTS];
    int age = 0, exit_code = 0;
    memcpy(state, the_plant.first_state, sizeof state);
    aladin_team_init(team);
    printf("%s\n", the_plant.header);
    for (int step = 0; step < the_plant.steps; step++) {
        const int has_budget = step > 0 && the_plant.budget > 0;
        const clock_t began = clock();
        for (int a = 0; a < ALADIN_AGENTS; a++)
            aladin_agent_set(&team->agents[a], &the_plant.parameters[a], state);
        const aladin_status status = aladin_team_step(
            team, has_budget ? the_plant.budget : the_plant.first_budget, step > 0 && the_plant.shifts);
        for (int a = 0; a < ALADIN_AGENTS; a++)
            aladin_agent_get(&team->agents[a], &the_plant.variables[a], state);
        const double seconds = (double)(clock() - began) / CLOCKS_PER_SEC;

        const int is_sound = status == ALADIN_CONVERGED || (status == ALADIN_ITERATE && has_budget);
        const char *applied = status == ALADIN_CONVERGED ? "solution" : "iterate";
        age = ALADIN_IS_ERROR(status) ? age + 1 : 0;
        const int goes_on = is_sound || (the_plant.falls_back && step > 0 && age <= the_plant.longest_fallback);
        if (!is_sound) {
            fprintf(stderr, "step %d failed: %s\n", step, cause_of(status));
            applied = !goes_on ? "" : age ? "previous_plan" : "iterate";
            exit_code = 1;
        }
        printf("%d", step);
        if (the_plant.dt > 0)
            print_cell(step * the_plant.dt);
        else
            printf(",");
        printf(",%s,%s,%d", status_names[ALADIN_IS_ERROR(status) ? 0 : status], applied,
               team->coordinator.iterations);
        if (ALADIN_IS_ERROR(status))
            printf(",");
        else
            print_cell(the_plant.sense * team->coordinator.objective);
        printf(",%.6g", seconds);
        call(the_plant.record, step, state, out);
        for (int i = 0; i < the_plant.records; i++) print_cell(out[i]);
        printf("\n");
        if (!goes_on || step + 1 == the_plant.steps) break;
        call(the_plant.update, step, state, out);
        for (int i = 0; i < the_plant.updates; i++) state[the_plant.updated[i]] = out[i];
    }
    return exit_code;
}
