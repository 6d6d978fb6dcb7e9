/* An agent's part of the primal-dual Newton step. With the slacks eliminated, it solves
 *
 *     [ H + Z/S + delta   J'            P' ] [ dx  ]
 *     [ J                 -S/Z or -eps     ] [ dy  ] = affine + barrier * centering + correcting
 *     [ P                                  ] [ dmu ]
 *
 * up to its ports P, whose multipliers mu the coordinator finds. Fixed pivots make this the same
 * in any units, so all is in the file's, and the sizes only weigh delta, eps and the errors.
 */
#include "aladin_private.h"

static int is_free(const aladin_agent *agent, int j) { return agent->lower[j] < agent->upper[j]; }

static double *diagonal(const aladin_agent *agent, int unknown) {
    const aladin_border *border = agent->member->border;
    return agent->factor + border->pattern.column_start[border->pivot[unknown]];
}

static double *side_of(const aladin_agent *agent, int side) {
    return agent->sides + side * agent->member->border->pattern.size;
}

/* g, or h + s. */
static double residual(const aladin_agent *agent, const aladin_parts *at, int row) {
    const int pair = row - agent->member->kind->first_inequality;
    return agent->values[row] + (pair < 0 ? 0 : at->s[pair]);
}

void aladin_measure(const aladin_agent *agent, double *point, double *report) {
    const aladin_member *member = agent->member;
    const aladin_kind *kind = member->kind;
    const aladin_border *border = member->border;
    const aladin_parts at = parts_of(member, point);
    const double unit = member->row_size[0];
    report[ALADIN_OBJECTIVE] = agent->values[0] / unit;
    for (int row = 1; row < kind->rows; row++) {
        const double value = agent->values[row];
        const double violation = row < kind->first_inequality ? fabs(value) : value;
        report[ALADIN_VIOLATION] = larger(report[ALADIN_VIOLATION], violation);
        if (agent->is_live[row] == 0) continue;
        const double error = fabs(residual(agent, &at, row)) / member->row_size[row];
        report[ALADIN_INFEASIBILITY] += error;
        report[ALADIN_PRIMAL_ERROR] = larger(report[ALADIN_PRIMAL_ERROR], error);
    }
    for (int k = 0; k < at.pairs; k++) {
        if (at.s[k] == 0) continue;
        const double product = at.s[k] * at.z[k] / unit;
        report[ALADIN_LOG_SLACKS] += log(at.s[k]);
        report[ALADIN_SLACKS] += 1;
        report[ALADIN_PRODUCTS] += product;
        report[ALADIN_LARGEST_PRODUCT] = larger(report[ALADIN_LARGEST_PRODUCT], product);
    }
    for (int e = 0; e < border->entries; e++)
        report[ALADIN_REPORT_HEAD + border->port[e]] += member->port_weight[e] * at.x[border->column[e]];
}

/* Sets the gradient of the Lagrangian, and gives its scaled size. */
static double find_gradient(aladin_agent *agent, const aladin_parts *at) {
    const aladin_member *member = agent->member;
    const aladin_kind *kind = member->kind;
    const aladin_border *border = member->border;
    double *gradient = agent->gradient, error = 0;
    for (int j = 0; j < kind->variables; j++)
        gradient[j] = at->z[at->first_upper + j] - at->z[at->first_lower + j];
    for (int e = 0; e < kind->slopes; e++)
        gradient[kind->slope_column[e]] += agent->slopes[e] * at->y[kind->slope_row[e]];
    for (int e = 0; e < border->entries; e++)
        gradient[border->column[e]] += member->port_weight[e] * at->mu[border->port[e]];
    for (int j = 0; j < kind->variables; j++) {
        if (!is_free(agent, j)) gradient[j] = 0;
        error = larger(error, fabs(gradient[j]) * member->size[j]);
    }
    return error / member->row_size[0];
}

/* A fixed variable and a row that is not live keep only their diagonal. */
static void assemble(aladin_agent *agent, const aladin_parts *at, double shift) {
    const aladin_member *member = agent->member;
    const aladin_kind *kind = member->kind;
    const aladin_border *border = member->border;
    const double unit = member->row_size[0];
    double *factor = agent->factor;
    clear(factor, border->pattern.column_start[border->pattern.size]);
    for (int e = 0; e < kind->curvatures; e++)
        if (is_free(agent, kind->curvature_row[e]) && is_free(agent, kind->curvature_column[e]))
            factor[border->curvature_place[e]] = agent->curvatures[e];
    for (int e = 0; e < kind->slopes; e++)
        if (agent->is_live[kind->slope_row[e]] != 0 && is_free(agent, kind->slope_column[e]))
            factor[border->slope_place[e]] = agent->slopes[e];
    for (int e = 0; e < border->entries; e++)
        if (is_free(agent, border->column[e])) factor[border->port_place[e]] = member->port_weight[e];
    for (int j = 0; j < kind->variables; j++) {
        const double size = member->size[j];
        double *entry = diagonal(agent, j);
        *entry += (shift + LEAST_CURVATURE) * unit / (size * size);
        for (int k = at->first_lower + j; k < at->pairs; k += kind->variables)
            if (at->s[k] > 0) *entry += at->z[k] / at->s[k];
    }
    for (int row = 0; row < kind->rows; row++) {
        const int k = row - kind->first_inequality;
        const double size = member->row_size[row];
        const double softness = k >= 0 && at->s[k] > 0 ? at->s[k] / at->z[k] : 0;
        *diagonal(agent, kind->variables + row) = -softness - ROW_REGULARIZATION * size * size / unit;
    }
}

/* Adds the right-hand side that makes the step add `wanted` to s z of pair k. */
static void demand(const aladin_agent *agent, const aladin_parts *at, int k, double wanted,
                   double *side) {
    const aladin_kind *kind = agent->member->kind;
    const aladin_index *pivot = agent->member->border->pivot;
    if (k < at->first_lower)
        side[pivot[kind->variables + kind->first_inequality + k]] -= wanted / at->z[k];
    else if (k < at->first_upper)
        side[pivot[k - at->first_lower]] += wanted / at->s[k];
    else
        side[pivot[k - at->first_upper]] -= wanted / at->s[k];
}

static void condense_side(aladin_agent *agent, int which, double *report) {
    const aladin_border *border = agent->member->border;
    double *side = side_of(agent, which);
    aladin_forward(&border->pattern, agent->factor, side);
    copy(report + ALADIN_REPORT_HEAD + (1 + which) * border->ports, side + border->pattern.pivots,
         border->ports);
}

void aladin_condense(aladin_agent *agent, double *point, double shift, double *report) {
    const aladin_member *member = agent->member;
    const aladin_kind *kind = member->kind;
    const aladin_border *border = member->border;
    const aladin_pattern *pattern = &border->pattern;
    const aladin_parts at = parts_of(member, point);
    report[ALADIN_DUAL_ERROR] = find_gradient(agent, &at);
    assemble(agent, &at, shift);
    const int negatives = aladin_factor(pattern, agent->factor, agent->work);
    if (negatives < 0) {
        const int is_defined = are_finite(agent->curvatures, kind->curvatures);
        report[ALADIN_FAULT] = is_defined ? ALADIN_FACTORIZATION_FAILED : ALADIN_UNDEFINED;
        return;
    }
    report[ALADIN_EXCESS] = negatives - kind->rows;

    double *affine = side_of(agent, ALADIN_AFFINE), *centering = side_of(agent, ALADIN_CENTERING);
    clear(agent->sides, ALADIN_SIDES * pattern->size);
    for (int j = 0; j < kind->variables; j++) affine[border->pivot[j]] = -agent->gradient[j];
    for (int row = 1; row < kind->rows; row++)
        if (agent->is_live[row] != 0)
            affine[border->pivot[kind->variables + row]] = -residual(agent, &at, row);
    for (int k = 0; k < at.pairs; k++) {
        if (at.s[k] == 0) continue;
        demand(agent, &at, k, -at.s[k] * at.z[k], affine);
        demand(agent, &at, k, member->row_size[0], centering);
    }
    condense_side(agent, ALADIN_AFFINE, report);
    condense_side(agent, ALADIN_CENTERING, report);
    const int corner = pattern->column_start[pattern->pivots];
    copy(report + ALADIN_REPORT_HEAD + (1 + ALADIN_SIDES) * border->ports, agent->factor + corner,
         (int)pattern->column_start[pattern->size] - corner);
}

/* Until the next trial point, its slacks hold the predicted ds dz. */
static double *predicted_products(const aladin_agent *agent) {
    return parts_of(agent->member, agent->trial).s;
}

void aladin_find_step(aladin_agent *agent, const double *order, double *report) {
    const aladin_member *member = agent->member;
    const aladin_kind *kind = member->kind;
    const aladin_border *border = member->border;
    const aladin_parts at = parts_of(member, agent->point), step = parts_of(member, agent->step);
    const double unit = member->row_size[0], corrector = order[ALADIN_CORRECTOR];
    const double barrier = order[ALADIN_COMMAND] == ALADIN_PREDICT ? 0 : order[ALADIN_BARRIER];
    const double *affine = side_of(agent, ALADIN_AFFINE), *predicted = predicted_products(agent);
    const double *centering = side_of(agent, ALADIN_CENTERING);
    const double *correcting = side_of(agent, ALADIN_CORRECTING);
    double *solution = agent->work;
    for (int i = 0; i < border->pattern.pivots; i++)
        solution[i] = affine[i] + barrier * centering[i] + corrector * correcting[i];
    copy(solution + border->pattern.pivots, order + ALADIN_ORDER_HEAD, border->ports);
    aladin_backward(&border->pattern, agent->factor, solution);

    clear(agent->step, point_size(member));
    for (int i = 0; i < kind->variables + kind->rows; i++) agent->step[i] = solution[border->pivot[i]];
    copy(step.mu, order + ALADIN_ORDER_HEAD, border->ports);
    for (int j = 0; j < kind->variables; j++)
        report[ALADIN_LENGTH] = larger(report[ALADIN_LENGTH], fabs(step.x[j]) / member->size[j]);
    for (int k = 0; k < at.pairs; k++) {
        const double s = at.s[k], z = at.z[k];
        if (s == 0) continue;
        const double wanted = barrier * unit - s * z - (corrector > 0 ? corrector * predicted[k] : 0);
        if (k < at.first_lower) {
            step.s[k] = (wanted - s * step.z[k]) / z;
        } else {
            step.s[k] = k < at.first_upper ? step.x[k - at.first_lower] : -step.x[k - at.first_upper];
            step.z[k] = (wanted - z * step.s[k]) / s;
        }
        report[ALADIN_PRIMAL_FALL] = larger(report[ALADIN_PRIMAL_FALL], -step.s[k] / s);
        report[ALADIN_DUAL_FALL] = larger(report[ALADIN_DUAL_FALL], -step.z[k] / z);
        report[ALADIN_BY_DUAL] += s * step.z[k] / unit;
        report[ALADIN_BY_PRIMAL] += step.s[k] * z / unit;
        report[ALADIN_BY_BOTH] += step.s[k] * step.z[k] / unit;
    }
}

void aladin_condense_corrector(aladin_agent *agent, double *report) {
    const aladin_parts at = parts_of(agent->member, agent->point);
    const aladin_parts step = parts_of(agent->member, agent->step);
    double *side = side_of(agent, ALADIN_CORRECTING), *predicted = predicted_products(agent);
    clear(side, agent->member->border->pattern.size);
    for (int k = 0; k < at.pairs; k++) {
        predicted[k] = step.s[k] * step.z[k];
        if (at.s[k] > 0) demand(agent, &at, k, -predicted[k], side);
    }
    condense_side(agent, ALADIN_CORRECTING, report);
}
