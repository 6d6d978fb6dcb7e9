/* The coordinator's linear algebra: the agents' blocks, summed over the coupling rows. */
#include "aladin_private.h"

static void add_block(aladin_coordinator *coordinator, const aladin_link *link, const double *block) {
    const aladin_index *place = link->place;
    /* The slots are sorted by port, and the block is a lower triangle by columns. */
    for (int a = 0; a < link->slots; a++) {
        const int port = link->port[a];
        const double *column = block + port * link->ports - port * (port + 1) / 2;
        for (int b = a; b < link->slots; b++)
            coordinator->factor[*place++] += link->weight[a] * link->weight[b] * column[link->port[b]];
    }
}

static void add_to_rows(const aladin_link *link, const double *by_port, double *by_row) {
    for (int a = 0; a < link->slots; a++) by_row[link->row[a]] += link->weight[a] * by_port[link->port[a]];
}

static int brings_values(int command) { return command != ALADIN_PREDICT && command != ALADIN_SOLVE; }
static int brings_blocks(int command) { return brings_values(command) && command != ALADIN_TRY_LAST; }

void aladin_await_reports(aladin_coordinator *coordinator) {
    const aladin_coupling *coupling = coordinator->coupling;
    const int command = (int)coordinator->order[ALADIN_COMMAND], rows = coupling->pattern.size;
    clear(coordinator->heard, ALADIN_REPORT_HEAD);
    clear(coordinator->has_reported, coupling->agents);
    if (brings_values(command)) copy(coordinator->residual, coupling->constant, rows);
    if (!brings_blocks(command)) return;
    clear(coordinator->factor, coupling->pattern.column_start[rows]);
    clear(coordinator->sides, ALADIN_SIDES * rows);
}

void aladin_coordinator_take(aladin_coordinator *coordinator, int agent, const double *report) {
    const aladin_coupling *coupling = coordinator->coupling;
    if (!report || agent < 0 || agent >= coupling->agents || coordinator->has_reported[agent] != 0) return;
    const aladin_link *link = &coupling->link[agent];
    const int command = (int)coordinator->order[ALADIN_COMMAND], ports = link->ports;
    const int vectors = (1 + ALADIN_SIDES) * ports;
    if (report[ALADIN_SERIAL] != coordinator->order[ALADIN_SERIAL]) return;
    const int block = brings_blocks(command) ? ports * (ports + 1) / 2 : 0;
    if (!are_finite(report, ALADIN_REPORT_HEAD + vectors + block)) return;
    if (report[ALADIN_FAULT] < ALADIN_RUNNING || report[ALADIN_FAULT] > ALADIN_MESSAGE_MISSING) return;
    coordinator->has_reported[agent] = 1;
    double *heard = coordinator->heard;
    for (int i = 1; i < ALADIN_REPORT_HEAD; i++)
        heard[i] = i < ALADIN_FIRST_MAXIMUM ? heard[i] + report[i] : larger(heard[i], report[i]);
    /* What an order does not ask for is 0. */
    report += ALADIN_REPORT_HEAD;
    add_to_rows(link, report, coordinator->residual);
    for (int side = 0; side < ALADIN_SIDES; side++)
        add_to_rows(link, report + (1 + side) * ports, coordinator->sides + side * coupling->pattern.size);
    if (block) add_block(coordinator, link, report + vectors);
}

void aladin_measure_coupling(aladin_coordinator *coordinator) {
    const aladin_coupling *coupling = coordinator->coupling;
    double *heard = coordinator->heard;
    for (int row = 0; row < coupling->pattern.size; row++) {
        const double violation = fabs(coordinator->residual[row]);
        const double error = violation / coupling->row_size[row];
        heard[ALADIN_INFEASIBILITY] += error;
        heard[ALADIN_VIOLATION] = larger(heard[ALADIN_VIOLATION], violation);
        heard[ALADIN_COUPLING_VIOLATION] = larger(heard[ALADIN_COUPLING_VIOLATION], violation);
        heard[ALADIN_PRIMAL_ERROR] = larger(heard[ALADIN_PRIMAL_ERROR], error);
    }
}

int aladin_factor_coupling(aladin_coordinator *coordinator) {
    const aladin_coupling *coupling = coordinator->coupling;
    const aladin_pattern *pattern = &coupling->pattern;
    if (coordinator->heard[ALADIN_FAULT] != 0) return 0;
    for (int row = 0; row < pattern->size; row++) {
        const double size = coupling->row_size[row];
        coordinator->factor[pattern->column_start[row]] -=
            ROW_REGULARIZATION * size * size / coupling->objective_size;
    }
    const int negatives = aladin_factor(pattern, coordinator->factor, coordinator->work);
    /* The inertia of the whole is that of the agents' matrices plus that of this one. */
    return negatives >= 0 && negatives + coordinator->heard[ALADIN_EXCESS] <= pattern->size;
}

void aladin_solve_coupling(aladin_coordinator *coordinator, double barrier, double corrector) {
    const aladin_pattern *pattern = &coordinator->coupling->pattern;
    const int rows = pattern->size;
    const double *sides = coordinator->sides;
    for (int row = 0; row < rows; row++)
        coordinator->change[row] = sides[ALADIN_AFFINE * rows + row] - coordinator->residual[row] +
                                   barrier * sides[ALADIN_CENTERING * rows + row] +
                                   corrector * sides[ALADIN_CORRECTING * rows + row];
    aladin_forward(pattern, coordinator->factor, coordinator->change);
    aladin_backward(pattern, coordinator->factor, coordinator->change);
}

void aladin_coordinator_order(const aladin_coordinator *coordinator, int agent, double *order) {
    const aladin_link *link = &coordinator->coupling->link[agent];
    const int command = (int)coordinator->order[ALADIN_COMMAND];
    const double *by_row = command == ALADIN_START ? coordinator->lambda : coordinator->change;
    clear(order, link->order_size);
    copy(order, coordinator->order, ALADIN_ORDER_HEAD);
    if (command != ALADIN_START && brings_values(command)) return;
    for (int a = 0; a < link->slots; a++)
        order[ALADIN_ORDER_HEAD + link->port[a]] += link->weight[a] * by_row[link->row[a]];
}
