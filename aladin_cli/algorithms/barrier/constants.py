"""Every constant of the barrier methods, for the scaled problem.

WB is Wächter and Biegler (2006), the paper on IPOPT. docs/performance.md says what each mechanism
earns on the test suites.
"""

from aladin_cli.algorithms.method import Strategy

# The barrier weight τ

SOLVED_AT = 10.0
"""τ falls once the barrier problem's errors are below this multiple of it (WB's κ_ε)."""
DECREASE, LEAP_POWER = 0.2, 1.5
"""It falls by this factor, or to this power of itself (WB's κ_μ and θ_μ)."""
MOVING, UNBLOCKED = 0.3, 0.9
"""While bounds cut a step to less than the first, a warm start needs a larger τ. Beyond the second
they no longer matter, so τ may leap and the local problems are worth solving."""
LEAST_FIRST_SHARE = 1e-3
"""τ starts lower where the barrier would swamp the objective, but not below this share."""
WIDENING = 30.0
"""τ rises by this factor after a jam; it undoes two decreases."""
FRESH_SHARE = 1e-3
"""Restoration forgets the multipliers, so τ returns to √(τ · this share of the first τ)."""
ESCAPE_BARRIER = 0.1
"""After leaving a saddle the barrier may cost this share of what was gained, and be this large."""

# The predictor

CENTERING_POWER = 3
"""τ is the mean of s·z times this power of the share that the prediction leaves (Mehrotra's)."""
VIOLATION_SHARE = 1e-4
"""Of a cold start's violation. With a smaller τ the bounds would block the way to feasibility."""
WORTHWHILE_FALL = 0.5
"""A new τ empties the filter, so it must fall by this factor; it then changes finitely often."""
SHORT_PREDICTION, SHORTENED = 0.1, 0.5
"""A prediction below the first is scaled down. A corrector must keep the second share of it."""
CONVEX_ITERATIONS = 5
"""Without a shift, before it is trusted again. An early small τ ends at poorer local minima."""

# The Newton step

MANY_SUBPROBLEMS = 100
"""Among so many, some are always non-convex, and a shift says nothing about the others."""
LASTING_SHIFT = 0.1
"""There, a larger shift does not vanish in one iteration, and trying would cost a factorisation."""
REGULARIZATION = 1e-9
"""ε, which lets static pivots and dependent rows pass; much less falsifies QDLDL's inertia."""
FAINT = 1e-3
"""An inner method's least curvature shrinks with an objective whose unit is below this."""
VISIBLE = 1e-14
"""The Hessian's diagonal also grows by this share, since rounding would swallow less."""
BIAS, REGULARIZATION_STEP, LEAST_REGULARIZATION = 0.3, 1e-3, 1e-18
"""If ε leaves more than this share of a residual, it shrinks by the factor, to the limit."""
LEAST_SHIFT = 1e-24
"""The least δ shrinks by the same rule, down to what moves a variable by 10¹² sizes."""
REGULARIZATION_RECOVERY = 10.0
"""ε grows back more slowly than it shrinks, or every step would be factored twice."""
BIAS_PAUSE = 3
"""Steps without such a try after one that failed, as it does where the rows contradict."""
NEGLIGIBLE_PRICE = 0.1
"""A residual that costs less than this share of τ is not worth a smaller ε."""
KEPT_SHARE, KEPT_PRICE = 0.1, 3.0
"""Once bounds have cut a step, residuals below this share of τ may stay. Their price
must be at most this multiple of τ for each slack, which is what a missing interior costs."""
MOST_KEPT_STEPS = 8
"""In a row. Rows relaxed by their residuals may open a valley without a minimum."""
LARGEST_FIRST_MULTIPLIER = 1e3
"""Larger estimates come from nearly dependent rows, and are dropped (WB's λ_max)."""
INNER_ACCURACY = 0.01
"""An inner method may leave this share of the violation or of τ."""
WARY_ABOVE = 1e-3
"""With a larger τ or step the solution is far, and a false alarm of non-convexity is cheap."""

# The line search

BACKTRACKS = 20
"""A step of 2⁻²⁰ is no progress."""
CORRECTIONS, CORRECTION_GAIN = 4, 0.99
"""Second-order corrections, each of which must cut the violation so (WB's p_max and κ_soc)."""
FILTER_RESET = 5
"""After so many halvings it is usually an old entry of the filter that bars the way."""
NEAR_SOLUTION = 1e-2
"""Below this error, a trial point that halves it is accepted whatever the filter says."""
NEGLIGIBLE_VIOLATION = 0.01
"""As a share of the tolerance; the filter holds all smaller ones equally good."""
LARGE_MULTIPLIER = 100.0
"""Dual errors are relative to the mean multiplier beyond this (WB's s_max)."""

# The local problems of ALADIN

RHO_RANGE = (1.0, 1e8)
"""Below, a local problem of curvature 1 is not convex; above, it no longer moves."""
RHO_RISE, RHO_FALL = 10.0, 3.0
"""A rejected trial costs more than a timid one."""
CLOSE, STRAYED = 0.03, 0.5
"""ρ falls or rises when the local step, relative to the Newton step, is beyond these."""
UNCOUPLED_SIGMA = 0.01
"""A subproblem may move what it shares with nobody more freely."""
LOCAL_ACCURACY, LOCAL_TOLERANCES = 0.1, (1e-10, 1e-3)
"""The next Newton step takes up what a local solve leaves, so this share of the error will do."""

# Saddles

SMALL_STEP = 1e-3
"""A step of less reach leaves the inertia as it is. With a shift, it means a saddle is near."""
NEARLY_STATIONARY = 0.1
"""With a larger residual the multipliers, and so the curvature, are not to be trusted."""
CURVATURE_STEPS = 25
"""With the shift within a factor of 30 of the least eigenvalue, CG needs about √30 steps."""
FLAT, FLAT_GAIN = 1e3, 1e-2
"""A direction is flat if a unit force moves so far along it. It must then fall as if it had that
negative curvature, which inexact multipliers cannot feign."""
FARTHEST_ESCAPE = 100.0
"""In sizes, where the search along negative curvature begins."""
ESCAPE_PENALTY = 100.0
"""On the squared violation, in the objective's units, so that an escape stays near feasible."""

# Stalls

STALL_ITERATIONS, STALL_RATIO = 12, 0.9
"""Restoration takes over when the violation varies by less than this ratio for so long."""
JAMMED, JAMMED_ITERATIONS = 1e-3, 3
"""Or when bounds cut so many steps in a row to less than this."""
RESTING_ITERATIONS, RESTING_STEP, RESTING_CHANGE = 4, 1e-5, 0.01
"""A run is at rest after so many steps below this, which together change the objective by less than
this share of the tolerance. A least δ that held them back would have shrunk by then."""
STANDSTILL_ITERATIONS = 10
"""Small steps at a feasible point and the last τ, with the KKT residual within a factor of 2."""
RESTORATIONS = 8
"""In one attempt."""
STRATEGIES = (
    Strategy(predicts=True, patience=40),
    Strategy(own_units=True, barrier=0.01, local_problems=False, patience=40),
    Strategy(feasible_first=True, longest_step=1.0, patience=60),
    Strategy(own_units=True),
)
"""The attempts. Each changes what most often misleads the one before; the second is IPOPT's way."""

# Restoration

REDUCTION = 0.01
"""It ends when the violation has shrunk by this factor."""
SLOW_RESTORATION, SLOW_REDUCTION = 20, 0.5
"""Or by the last after so many steps: where it crawls, the Newton step of the problem is faster."""
RESTORATION_PATIENCE = 2
"""It may take this many times a strategy's patience, since a verdict needs it to converge."""
GAP_SHARE = 0.1
"""Its τ, summed over the slacks, starts at this share of its merit and falls by this factor."""
CENTERED = 0.1
"""That happens once a step gains less than this share of the sum."""
LEAST_GAP, AT_REST = 1e-4, 1e-6
"""The violation is least when the sum and a step's gain are below these shares of the merit."""
STATIONARY = 0.1
"""Unless the gradient is above this share of the violation: then the search is only stuck."""
DAMPING, LEAST_DAMPING, SHORT_STEP = 1e-4, 1e-8, 0.2
"""Levenberg's first and least weight, and the share of a step below which it was too bold."""
DAMPING_RISE, DAMPING_FALL = 10.0, 3.0
"""After such a step and after any other; unequal, so that the weight does not just alternate."""
RESTORATION_BACKTRACKS = 30
"""More than the main search, since a failure here is taken for a minimum."""
LARGEST_BOUND_MULTIPLIER = 1e3
"""Of those that it starts and ends with (IPOPT's bound_mult_reset_threshold)."""
NUDGES, NUDGE = 2, 0.1
"""How often and how far, in sizes, a possible saddle of the violation is perturbed."""
