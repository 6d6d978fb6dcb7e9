/* The coordinator's decisions: the barrier, the shift of the Hessian, and the step's length.
 *
 * An iteration is Mehrotra's (1992) predictor and corrector, and then the test of a trial point.
 * That comes with its Schur blocks, in the hope that it is accepted. All figures are scaled.
 */
#include "aladin_private.h"

/* The last barrier is this share of the tolerance, and the largest that of a cold start. */
#define FLOOR_SHARE 1e-3
#define LARGEST_BARRIER 0.1
/* A step of the controller opens with a barrier that lets its active set move. If bounds cut the
 * first Newton step below MOVING, it opens anew with the wide one, and then with the largest. After
 * a first step that they did not cut, the next opens with a narrower one. */
#define MOVING 0.8
#define UNBLOCKED 0.99
#define WIDE_BARRIER 1e-2
#define NARROWING 0.1
#define NARROWEST_BARRIER 1e-6
/* A step may use this share of a slack, or 1 - barrier. */
#define TO_BOUNDARY 0.99
/* Far beyond the boundary, the predicted product is not one that any step will meet. */
#define SHORT_PREDICTION 0.1
/* The shift begins, rises and falls as in Waechter and Biegler (2006). */
#define FIRST_SHIFT 1e-4
#define SHIFT_RISE 8.0
#define SHIFT_FALL 3.0
/* In sizes. Only the least curvature sets the length of a longer step. */
#define LONGEST_STEP 10.0
/* A trial point must lower the infeasibility or the merit by this share of the former, and may
 * raise the other by at most these factors. */
#define MARGIN 1e-5
#define MERIT_GROWTH 1e3
#define INFEASIBILITY_GROWTH 1e4
/* The relative rounding of the merit, and the share of the tolerance that counts as feasible. */
#define ROUNDING 1e-14
#define NEGLIGIBLE 0.01

void aladin_coordinator_init(aladin_coordinator *coordinator, double *memory) {
    const aladin_coupling *coupling = &aladin_the_coupling;
    const int rows = coupling->pattern.size;
    memset(coordinator, 0, sizeof *coordinator);
    coordinator->coupling = coupling;
    coordinator->status = ALADIN_ITERATE;
    coordinator->tolerance = coupling->tolerance;
    coordinator->plan = carve(&memory, rows);
    coordinator->lambda = carve(&memory, rows);
    coordinator->change = carve(&memory, rows);
    coordinator->residual = carve(&memory, rows);
    coordinator->work = carve(&memory, rows);
    coordinator->sides = carve(&memory, ALADIN_SIDES * rows);
    coordinator->factor = carve(&memory, coupling->pattern.column_start[rows]);
    coordinator->has_reported = carve(&memory, coupling->agents);
    clear(coordinator->plan, (int)(memory - coordinator->plan));
    copy(coordinator->plan, coupling->first_lambda, rows);
}

static void command(aladin_coordinator *coordinator, int command) {
    coordinator->order[ALADIN_SERIAL] += 1;
    coordinator->order[ALADIN_COMMAND] = command;
    aladin_await_reports(coordinator);
}

static void finish(aladin_coordinator *coordinator, aladin_status status) {
    const aladin_coupling *coupling = coordinator->coupling;
    double *order = coordinator->order;
    coordinator->status = status;
    coordinator->violation = coordinator->objective = HUGE_VAL;
    if (!ALADIN_IS_ERROR(status)) {
        copy(coordinator->plan, coordinator->lambda, coupling->pattern.size);
        coordinator->violation = order[ALADIN_FINAL_VIOLATION] = coordinator->now[ALADIN_VIOLATION];
        coordinator->objective = coordinator->now[ALADIN_OBJECTIVE] * coupling->objective_size;
    }
    order[ALADIN_OUTCOME] = status;
    command(coordinator, ALADIN_FINISH);
}

static void start(aladin_coordinator *coordinator, double barrier) {
    coordinator->order[ALADIN_BARRIER] = barrier;
    coordinator->order[ALADIN_SHIFT] = 0;
    coordinator->attempts = 0;
    command(coordinator, ALADIN_START);
}

void aladin_coordinator_begin(aladin_coordinator *coordinator, int budget, int shift) {
    const aladin_coupling *coupling = coordinator->coupling;
    const int rows = coupling->pattern.size;
    if (shift) shift_on(coordinator->plan, coupling->successor, rows, coordinator->lambda);
    copy(coordinator->lambda, coordinator->plan, rows);
    clear(coordinator->order + 1, ALADIN_ORDER_HEAD - 1);
    coordinator->status = ALADIN_RUNNING;
    coordinator->budget = budget;
    coordinator->iterations = coordinator->is_wary = 0;
    coordinator->last_shift = 0;
    coordinator->opening_barrier = larger(coordinator->opening_barrier, NARROWEST_BARRIER);
    start(coordinator, coordinator->opening_barrier);
}

void aladin_coordinator_hurry(aladin_coordinator *coordinator) { coordinator->budget = 0; }

static double widened(double barrier) { return barrier < WIDE_BARRIER ? WIDE_BARRIER : LARGEST_BARRIER; }

static int is_solved(const aladin_coordinator *coordinator) {
    const double *now = coordinator->now;
    const double error = larger(now[ALADIN_DUAL_ERROR], now[ALADIN_LARGEST_PRODUCT]);
    return larger(error, now[ALADIN_VIOLATION]) <= coordinator->tolerance;
}

static void solve(aladin_coordinator *coordinator, int kind, double barrier, double corrector) {
    coordinator->order[ALADIN_CORRECTOR] = corrector;
    aladin_solve_coupling(coordinator, barrier, corrector);
    command(coordinator, kind);
}

/* With the iterate's Schur blocks at hand. */
static void coordinate(aladin_coordinator *coordinator) {
    double *order = coordinator->order;
    const double shift = order[ALADIN_SHIFT];
    if (!aladin_factor_coupling(coordinator)) {
        const double first = larger(FIRST_SHIFT, coordinator->last_shift / SHIFT_FALL);
        order[ALADIN_SHIFT] = coordinator->last_shift = shift > 0 ? shift * SHIFT_RISE : first;
        if (++coordinator->attempts > ALADIN_SHIFTS)
            finish(coordinator, ALADIN_FACTORIZATION_FAILED);
        else
            command(coordinator, ALADIN_FACTOR);
    } else if (shift == 0 && is_solved(coordinator)) {
        finish(coordinator, ALADIN_CONVERGED);
    } else if (coordinator->now[ALADIN_SLACKS] == 0 || coordinator->is_wary) {
        solve(coordinator, ALADIN_SOLVE, order[ALADIN_BARRIER], 0);
    } else {
        solve(coordinator, ALADIN_PREDICT, 0, 0);
    }
}

/* The longest step that keeps slacks or multipliers positive, which fall at most so fast. */
static double step_limit(const aladin_coordinator *coordinator, int fall) {
    const double room = larger(TO_BOUNDARY, 1 - coordinator->order[ALADIN_BARRIER]);
    return coordinator->heard[fall] > room ? room / coordinator->heard[fall] : 1;
}

/* The barrier is the mean of s z, times the cube of the share that the prediction leaves of it. */
static void correct(aladin_coordinator *coordinator) {
    const double *heard = coordinator->heard, before = coordinator->now[ALADIN_PRODUCTS];
    const double primal = step_limit(coordinator, ALADIN_PRIMAL_FALL);
    const double dual = step_limit(coordinator, ALADIN_DUAL_FALL), length = smaller(primal, dual);
    const double after = before + dual * heard[ALADIN_BY_DUAL] +
                         primal * (heard[ALADIN_BY_PRIMAL] + dual * heard[ALADIN_BY_BOTH]);
    const double share = clip(after / before, 0, 1);
    const double barrier = clip(before / coordinator->now[ALADIN_SLACKS] * share * share * share,
                                FLOOR_SHARE * coordinator->tolerance, LARGEST_BARRIER);
    coordinator->order[ALADIN_BARRIER] = barrier;
    solve(coordinator, ALADIN_SOLVE, barrier, length > SHORT_PREDICTION ? 1 : length);
}

static void try_length(aladin_coordinator *coordinator, double length) {
    const int is_last = coordinator->iterations + 1 >= coordinator->budget;
    coordinator->order[ALADIN_PRIMAL_LENGTH] = length;
    coordinator->order[ALADIN_SHIFT] = 0;
    command(coordinator, is_last ? ALADIN_TRY_LAST : ALADIN_TRY);
}

static void search(aladin_coordinator *coordinator) {
    const double primal = step_limit(coordinator, ALADIN_PRIMAL_FALL);
    const double dual = step_limit(coordinator, ALADIN_DUAL_FALL);
    const double longest = LONGEST_STEP / larger(coordinator->heard[ALADIN_LENGTH], LONGEST_STEP);
    if (coordinator->iterations == 0) {
        double *opening = &coordinator->opening_barrier;
        if (smaller(primal, dual) < MOVING && *opening < LARGEST_BARRIER) {
            start(coordinator, *opening = widened(*opening));
            return;
        }
        *opening = smaller(*opening, WIDE_BARRIER) * (smaller(primal, dual) > UNBLOCKED ? NARROWING : 1);
    }
    coordinator->order[ALADIN_DUAL_LENGTH] = dual;
    coordinator->attempts = 0;
    try_length(coordinator, smaller(primal, longest));
}

static double merit(const aladin_coordinator *coordinator, const double *figures) {
    return figures[ALADIN_OBJECTIVE] - coordinator->order[ALADIN_BARRIER] * figures[ALADIN_LOG_SLACKS];
}

/* A filter that holds only the iterate, since the barrier changes with every iteration. */
static int is_acceptable(const aladin_coordinator *coordinator) {
    const double *trial = coordinator->heard, *now = coordinator->now;
    const double before = merit(coordinator, now);
    const double rise = merit(coordinator, trial) - before - ROUNDING * fabs(before);
    const double was = now[ALADIN_INFEASIBILITY], is = trial[ALADIN_INFEASIBILITY];
    if (trial[ALADIN_FAULT] == ALADIN_UNDEFINED) return 0;
    if (rise > MERIT_GROWTH * (1 + fabs(before)) || is > INFEASIBILITY_GROWTH * larger(1, was)) return 0;
    return is < larger((1 - MARGIN) * was, NEGLIGIBLE * coordinator->tolerance) || rise <= -MARGIN * was;
}

/* A search that fails uses up its iteration. The next is *wary*: it has more room and no corrector,
 * since only Newton's own step is sure to lead downhill. */
static void judge(aladin_coordinator *coordinator) {
    const double length = coordinator->order[ALADIN_PRIMAL_LENGTH];
    const int is_accepted = is_acceptable(coordinator), was_wary = coordinator->is_wary;
    if (!is_accepted && coordinator->budget > 0 && ++coordinator->attempts <= ALADIN_BACKTRACKS) {
        try_length(coordinator, length / 2);
        return;
    }
    if (is_accepted) {
        for (int row = 0; row < coordinator->coupling->pattern.size; row++)
            coordinator->lambda[row] += length * coordinator->change[row];
        copy(coordinator->now, coordinator->heard, ALADIN_REPORT_HEAD);
    }
    coordinator->order[ALADIN_ACCEPT] = is_accepted;
    coordinator->is_wary = !is_accepted;
    coordinator->attempts = 0;
    if (++coordinator->iterations >= coordinator->budget)
        finish(coordinator, ALADIN_ITERATE);
    else if (is_accepted)
        coordinate(coordinator);
    else if (was_wary)
        finish(coordinator, ALADIN_STALLED);
    else
        start(coordinator, widened(coordinator->order[ALADIN_BARRIER]));
}

aladin_status aladin_coordinator_decide(aladin_coordinator *coordinator) {
    const int done = (int)coordinator->order[ALADIN_COMMAND];
    const int was_trial = done == ALADIN_TRY || done == ALADIN_TRY_LAST;
    const int was_solve = done == ALADIN_PREDICT || done == ALADIN_SOLVE;
    int fault = (int)coordinator->heard[ALADIN_FAULT];
    if (coordinator->status != ALADIN_RUNNING) return coordinator->status;
    /* A shorter step or a larger shift may yet mend these. */
    if (fault == ALADIN_UNDEFINED && was_trial) fault = 0;
    if (fault == ALADIN_FACTORIZATION_FAILED && !was_solve) fault = 0;
    for (int agent = 0; agent < coordinator->coupling->agents; agent++)
        if (coordinator->has_reported[agent] == 0) fault = ALADIN_MESSAGE_MISSING;
    coordinator->order[ALADIN_ACCEPT] = 0;
    if (!was_solve) aladin_measure_coupling(coordinator);
    if (!was_solve && !was_trial) copy(coordinator->now, coordinator->heard, ALADIN_REPORT_HEAD);

    if (fault)
        finish(coordinator, (aladin_status)fault);
    else if (was_trial)
        judge(coordinator);
    else if (coordinator->iterations >= coordinator->budget)
        finish(coordinator, ALADIN_ITERATE);
    else if (done == ALADIN_PREDICT)
        correct(coordinator);
    else if (done == ALADIN_SOLVE)
        search(coordinator);
    else
        coordinate(coordinator);
    return coordinator->status;
}
