/* An agent's rows and their derivatives: a constant, a linear part and the uses of its terms. */
#include "aladin_private.h"

/* Gathers the inputs of one use, and gives its columns. */
static const aladin_index *gather(const aladin_agent *agent, const aladin_term *term, int use,
                                  const double *x, double *in) {
    const aladin_index *inputs = term->inputs + use * (term->variables + term->parameters);
    for (int i = 0; i < term->variables; i++) *in++ = x[inputs[i]];
    for (int i = 0; i < term->constants; i++) *in++ = term->numbers[use * term->constants + i];
    for (int i = 0; i < term->parameters; i++) *in++ = agent->parameters[inputs[term->variables + i]];
    return inputs;
}

static void add_values(aladin_agent *agent, const aladin_term *term, const double *x, double *rows) {
    double *in = agent->work, *out = in + term->variables + term->constants + term->parameters;
    for (int use = 0; use < term->uses; use++) {
        const aladin_index *start = term->share_start + use * term->outputs;
        gather(agent, term, use, x, in);
        term->evaluate(in, 0, out);
        for (int i = 0; i < term->outputs; i++)
            for (int e = start[i]; e < (int)start[i + 1]; e++)
                rows[term->share_row[e]] += term->share[e] * out[i];
    }
}

static void add_derivatives(aladin_agent *agent, const aladin_term *term, const double *x,
                            const double *multipliers) {
    double *in = agent->work, *weights = in + term->variables + term->constants + term->parameters;
    double *out = weights + term->outputs;
    const double *slopes = out + term->outputs;
    const double *curvatures = slopes + term->slope_start[term->outputs];
    const aladin_index *slope_entry = term->slope_entry, *curvature_entry = term->curvature_entry;
    for (int use = 0; use < term->uses; use++) {
        const aladin_index *start = term->share_start + use * term->outputs;
        const aladin_index *columns = gather(agent, term, use, x, in);
        for (int i = 0; i < term->outputs; i++) {
            weights[i] = 0;
            for (int e = start[i]; e < (int)start[i + 1]; e++)
                weights[i] += term->share[e] * multipliers[term->share_row[e]];
        }
        term->differentiate(in, weights, out);
        for (int i = 0; i < term->outputs; i++)
            for (int e = start[i]; e < (int)start[i + 1]; e++) {
                agent->values[term->share_row[e]] += term->share[e] * out[i];
                for (int k = term->slope_start[i]; k < (int)term->slope_start[i + 1]; k++)
                    agent->slopes[*slope_entry++] += term->share[e] * slopes[k];
            }
        for (int k = 0; k < term->curvatures; k++) {
            const int a = term->curvature_inputs[2 * k], b = term->curvature_inputs[2 * k + 1];
            /* Where two inputs are one variable, both mixed derivatives land on the diagonal. */
            const int count = 1 + (a != b && columns[a] == columns[b]);
            agent->curvatures[*curvature_entry++] += count * curvatures[k];
        }
    }
}

void aladin_load_parameters(aladin_agent *agent) {
    const aladin_kind *kind = agent->member->kind;
    copy(agent->offsets, kind->constant, kind->rows);
    for (int t = 0; t < kind->parameter_terms; t++)
        add_values(agent, &kind->term[t], agent->plan, agent->offsets);
}

void aladin_evaluate(aladin_agent *agent, const double *x, const double *multipliers) {
    const aladin_kind *kind = agent->member->kind;
    copy(agent->values, agent->offsets, kind->rows);
    for (int e = 0; e < kind->entries; e++)
        agent->values[kind->slope_row[e]] += kind->linear[e] * x[kind->slope_column[e]];
    if (multipliers) {
        copy(agent->slopes, kind->linear, kind->slopes);
        clear(agent->curvatures, kind->curvatures);
    }
    for (int t = kind->parameter_terms; t < kind->terms; t++) {
        if (multipliers)
            add_derivatives(agent, &kind->term[t], x, multipliers);
        else
            add_values(agent, &kind->term[t], x, agent->values);
    }
}
