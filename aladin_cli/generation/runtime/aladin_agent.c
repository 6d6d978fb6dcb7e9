/* An agent: it keeps a plan, and does what the coordinator orders. */
#include "aladin_private.h"

/* Limits this close, relative to their magnitude, differ by rounding and fix their variable. */
#define NARROWEST 1e-13
/* A start moves off a bound by at most this share of the way to the opposite one. */
#define BOUND_PUSH 0.01
/* A row that still holds by this share of its slack sets the slack, and has no residual. */
#define SLACK_RESET 0.1
/* z stays within this factor of barrier / s, as in Waechter and Biegler (2006). */
#define MULTIPLIER_BAND 1e10

void aladin_agent_init(aladin_agent *agent, const aladin_member *member, double *memory) {
    const aladin_kind *kind = member->kind;
    const aladin_pattern *pattern = &member->border->pattern;
    memset(agent, 0, sizeof *agent);
    agent->member = member;
    agent->status = ALADIN_ITERATE;
    agent->plan = carve(&memory, plan_size(kind));
    agent->parameters = carve(&memory, kind->parameters);
    agent->point = carve(&memory, point_size(member));
    agent->trial = carve(&memory, point_size(member));
    agent->step = carve(&memory, point_size(member));
    agent->lower = carve(&memory, kind->variables);
    agent->upper = carve(&memory, kind->variables);
    agent->gradient = carve(&memory, kind->variables);
    agent->offsets = carve(&memory, kind->rows);
    agent->is_live = carve(&memory, kind->rows);
    agent->values = carve(&memory, kind->rows);
    agent->slopes = carve(&memory, kind->slopes);
    agent->curvatures = carve(&memory, kind->curvatures);
    agent->factor = carve(&memory, pattern->column_start[pattern->size]);
    agent->sides = carve(&memory, ALADIN_SIDES * pattern->size);
    agent->work = memory; /* for a vector of the Newton system, or a kernel's arguments */
    clear(agent->plan, (int)(memory - agent->plan));
    copy(agent->plan, member->first_plan, plan_size(kind));
    copy(agent->parameters, member->parameters, kind->parameters);
}

void aladin_agent_set(aladin_agent *agent, const aladin_field *field, const double *values) {
    for (int k = 0; k < field->count; k++) agent->parameters[field->place[k]] = values[field->entry[k]];
}

void aladin_agent_get(const aladin_agent *agent, const aladin_field *field, double *values) {
    for (int k = 0; k < field->count; k++) values[field->entry[k]] = agent->plan[field->place[k]];
}

/* Rows in one variable become its bounds. A row is *live* if it then has a free variable, and no
 * infinite parameter switches it off.
 * The others would leave the barrier no interior, as when a measured state is at its limit. */
static void presolve(aladin_agent *agent) {
    const aladin_member *member = agent->member;
    const aladin_kind *kind = member->kind;
    double *lower = agent->lower, *upper = agent->upper;
    copy(lower, member->lower, kind->variables);
    copy(upper, member->upper, kind->variables);
    /* Backwards, so that an equality has the last word. */
    for (int e = kind->entries - 1; e >= kind->slopes; e--) {
        const int row = kind->slope_row[e], j = kind->slope_column[e];
        const double limit = -agent->offsets[row] / kind->linear[e];
        if (row < kind->first_inequality)
            lower[j] = upper[j] = clip(limit, member->lower[j], member->upper[j]);
        else if (kind->linear[e] > 0)
            upper[j] = clip(limit, lower[j], upper[j]);
        else
            lower[j] = clip(limit, lower[j], upper[j]);
    }
    for (int j = 0; j < kind->variables; j++)
        if (upper[j] - lower[j] < NARROWEST * fabs(lower[j])) upper[j] = lower[j];
    clear(agent->is_live, kind->rows);
    for (int e = 0; e < kind->slopes; e++) {
        const int row = kind->slope_row[e], j = kind->slope_column[e];
        if (row > 0 && lower[j] < upper[j] && agent->offsets[row] != -HUGE_VAL) agent->is_live[row] = 1;
    }
}

void aladin_agent_begin(aladin_agent *agent, int shift) {
    const aladin_kind *kind = agent->member->kind;
    if (shift) shift_on(agent->plan, agent->member->successor, plan_size(kind), agent->point);
    copy(agent->point, agent->plan, plan_size(kind));
    aladin_load_parameters(agent);
    presolve(agent);
    agent->status = ALADIN_RUNNING;
    agent->has_started = 0;
}

/* The least slack that the barrier leaves a limit of this size and multiplier. */
static double least_slack(const aladin_agent *agent, double z, double size) {
    const double unit = agent->member->row_size[0];
    return size * agent->barrier / larger(z * size / unit, sqrt(agent->barrier));
}

/* Moves the iterate into the interior, just enough that each s z is at least the barrier. */
static void center(aladin_agent *agent) {
    const aladin_member *member = agent->member;
    const aladin_kind *kind = member->kind;
    const aladin_parts at = parts_of(member, agent->point);
    clear(at.s, at.pairs);
    for (int j = 0; j < kind->variables; j++) {
        const int below = at.first_lower + j, above = at.first_upper + j;
        const double lower = agent->lower[j], upper = agent->upper[j];
        const double most = BOUND_PUSH * (upper - lower);
        const double up = smaller(least_slack(agent, at.z[below], member->size[j]), most);
        const double down = smaller(least_slack(agent, at.z[above], member->size[j]), most);
        at.x[j] = clip(at.x[j], lower + up, upper - down);
        /* Beside a large bound, rounding may swallow the push. */
        if (isfinite(lower)) at.s[below] = larger(at.x[j] - lower, up);
        if (isfinite(upper)) at.s[above] = larger(upper - at.x[j], down);
    }
    if (at.first_lower > 0) aladin_evaluate(agent, at.x, 0);
    for (int row = 0; row < kind->rows; row++) {
        const int k = row - kind->first_inequality;
        if (agent->is_live[row] == 0)
            at.y[row] = row == 0;
        else if (k >= 0)
            at.s[k] = larger(-agent->values[row], least_slack(agent, at.z[k], member->row_size[row]));
    }
    for (int k = 0; k < at.pairs; k++)
        at.z[k] = at.s[k] > 0 ? larger(at.z[k], agent->barrier * member->row_size[0] / at.s[k]) : 0;
}

static void evaluate_trial(aladin_agent *agent, const double *order) {
    const aladin_member *member = agent->member;
    const aladin_kind *kind = member->kind;
    const aladin_parts at = parts_of(member, agent->point), step = parts_of(member, agent->step);
    const aladin_parts trial = parts_of(member, agent->trial);
    for (int i = 0; i < point_size(member); i++)
        agent->trial[i] = agent->point[i] + order[ALADIN_PRIMAL_LENGTH] * agent->step[i];
    for (int j = 0; j < kind->variables; j++)
        trial.x[j] = clip(trial.x[j], agent->lower[j], agent->upper[j]);
    for (int k = 0; k < at.pairs; k++) {
        if (at.s[k] == 0) continue;
        const double central = agent->barrier * member->row_size[0] / trial.s[k];
        trial.z[k] = clip(at.z[k] + order[ALADIN_DUAL_LENGTH] * step.z[k],
                          central / MULTIPLIER_BAND, central * MULTIPLIER_BAND);
    }
    aladin_evaluate(agent, trial.x, order[ALADIN_COMMAND] == ALADIN_TRY ? trial.y : 0);
    for (int k = 0; k < at.first_lower; k++) {
        const double room = -agent->values[kind->first_inequality + k];
        if (trial.s[k] > 0 && room > SLACK_RESET * trial.s[k]) trial.s[k] = room;
    }
}

static aladin_status finish(aladin_agent *agent, aladin_status status, double violation) {
    if (!ALADIN_IS_ERROR(status)) copy(agent->plan, agent->point, plan_size(agent->member->kind));
    agent->violation = ALADIN_IS_ERROR(status) ? HUGE_VAL : violation;
    return agent->status = status;
}

static int is_due(const aladin_agent *agent, const double *order) {
    if (!order || !are_finite(order, ALADIN_ORDER_HEAD + agent->member->border->ports)) return 0;
    const double command = order[ALADIN_COMMAND], outcome = order[ALADIN_OUTCOME];
    if (outcome < ALADIN_RUNNING || outcome > ALADIN_MESSAGE_MISSING) return 0;
    if (command < ALADIN_START || command > ALADIN_FINISH) return 0;
    if ((command == ALADIN_FINISH) == (outcome < ALADIN_CONVERGED)) return 0;
    if (agent->has_started) return order[ALADIN_SERIAL] == agent->serial + 1;
    return command == ALADIN_START && order[ALADIN_ACCEPT] == 0;
}

static void carry_out(aladin_agent *agent, const double *order, double *report) {
    const int command = (int)order[ALADIN_COMMAND];
    double *point = command >= ALADIN_TRY ? agent->trial : agent->point;
    if (command == ALADIN_PREDICT || command == ALADIN_SOLVE) {
        aladin_find_step(agent, order, report);
        if (command == ALADIN_PREDICT) aladin_condense_corrector(agent, report);
        return;
    }
    if (command == ALADIN_START) {
        const aladin_parts at = parts_of(agent->member, point);
        copy(at.mu, order + ALADIN_ORDER_HEAD, agent->member->border->ports);
        center(agent);
        aladin_evaluate(agent, at.x, at.y);
    } else if (command != ALADIN_FACTOR) {
        evaluate_trial(agent, order);
    }
    aladin_measure(agent, point, report);
    if (command != ALADIN_TRY_LAST) aladin_condense(agent, point, order[ALADIN_SHIFT], report);
}

aladin_status aladin_agent_answer(aladin_agent *agent, const double *order, double *report) {
    const aladin_kind *kind = agent->member->kind;
    clear(report, kind->report_size);
    if (agent->status != ALADIN_RUNNING) return agent->status;
    if (!is_due(agent, order)) return finish(agent, ALADIN_MESSAGE_MISSING, 0);
    agent->has_started = 1;
    agent->serial = report[ALADIN_SERIAL] = order[ALADIN_SERIAL];
    agent->barrier = order[ALADIN_BARRIER];
    if (order[ALADIN_ACCEPT] != 0) {
        double *left = agent->point;
        agent->point = agent->trial;
        agent->trial = left;
    }
    if (order[ALADIN_COMMAND] == ALADIN_FINISH)
        return finish(agent, (aladin_status)(int)order[ALADIN_OUTCOME], order[ALADIN_FINAL_VIOLATION]);

    aladin_status fault = ALADIN_RUNNING;
    for (int i = 0; i < kind->parameters; i++)
        if (isnan(agent->parameters[i])) fault = ALADIN_BAD_PARAMETER;
    if (!fault) carry_out(agent, order, report);
    if (!fault && !are_finite(report, ALADIN_REPORT_HEAD)) fault = ALADIN_UNDEFINED;
    if (fault) {
        clear(report + 1, kind->report_size - 1);
        report[ALADIN_FAULT] = fault;
    }
    return ALADIN_RUNNING;
}
