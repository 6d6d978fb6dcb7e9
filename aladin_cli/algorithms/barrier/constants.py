"""Every constant of the barrier methods, for the scaled problem.

WB is Wächter and Biegler (2006), the paper on IPOPT. docs/performance.md says what each mechanism
earns on the test suites.
"""

from aladin_cli.algorithms.method import Strategy

# The barrier parameter τ

SOLVED_AT = 10.0
"""τ falls once the barrier problem's errors are below this multiple of it (WB's κ_ε)."""
DECREASE, LEAP_POWER = 0.2, 1.5
"""τ falls by this factor, or to this power of itself (WB's κ_μ and θ_μ)."""
MOVING, UNBLOCKED = 0.3, 0.9
"""Step lengths. Below MOVING a warm start needs a larger τ. Above UNBLOCKED the bounds no longer
matter, so τ may fall superlinearly and the local problems are worth solving."""
LEAST_FIRST_SHARE = 1e-3
"""τ starts lower where the barrier would swamp the objective, but not below this share."""
WIDENING = 30.0
"""τ rises by this factor after a jam; it undoes two decreases."""
ESCAPE_BARRIER = 0.1
"""The largest τ beyond a saddle, and the share of the gain there that the barrier may cost."""

# The first step

FAR = 30.0
"""A first step of more sizes calls for larger ones; the limit on a step delays a shorter little."""
FAR_SHARE = 0.05
"""The share of the variables that must go so far. A few delay a run less than a new fit does."""
FORETOLD = 0.02
"""The share of a function's terms by which it may miss its model at the end of that step."""

# The predictor

CENTERING_POWER = 3
"""τ is the mean of s·z times this power of the share that the prediction leaves (Mehrotra's)."""
VIOLATION_SHARE = 1e-4
"""The least τ per unit of a cold start's violation; with less, bounds would block feasibility."""
WORTHWHILE_FALL = 0.5
"""A new τ empties the filter, so it must fall by this factor; it then changes finitely often."""
SHORT_PREDICTION, SHORTENED = 0.1, 0.5
"""A predictor step shorter than 0.1 is scaled down; a corrector must keep half of its length."""
CONVEX_ITERATIONS = 5
"""Unshifted iterations before the predictor is used again: an early small τ finds poorer minima."""
HURRIED_BARRIER, HURRIED_ITERATIONS = 0.03, 3
"""A real-time step has no iterations to free itself from its bounds. It may start at so large a τ,
and follows the predictor for so many iterations, convex or not, to bring that down again."""

# Centrality correctors

CENTRALITY_CORRECTORS, BLOCKED = 3, 0.1
"""The most correctors for a step that bounds cut below this length; longer ones gain too little."""
ASPIRATION, LEAST_ASPIRATION = 3.0, 0.02
"""A corrector aims at this multiple of the step length, plus this much."""
CENTRAL_BAND = 10.0
"""A product s·z within this factor of τ needs no correction (Gondzio's β)."""
LENGTHENED = 1.1
"""A corrector stays if it multiplies the product of the primal and the dual length by this."""

# The Newton step

MANY_SUBPROBLEMS = 100
"""Among so many, some are always non-convex, and a shift says nothing about the others."""
LASTING_SHIFT = 0.1
"""Among many subproblems a larger δ outlasts an iteration, so δ = 0 is not tried first."""
REGULARIZATION = 1e-9
"""ε, which lets static pivots and dependent rows pass; much less falsifies QDLDL's inertia."""
FAINT = 1e-3
"""An inner method's least curvature shrinks with an objective whose unit is below this."""
VISIBLE = 1e-14
"""The Hessian's diagonal also grows by this share, since rounding would swallow less."""
BIAS, REGULARIZATION_STEP, LEAST_REGULARIZATION = 0.3, 1e-3, 1e-18
"""ε shrinks by the step, down to its least, while it leaves more than BIAS of a residual."""
LEAST_SHIFT = 1e-24
"""The floor of δ, which shrinks as ε does; it lets a variable move by 10¹² sizes."""
REGULARIZATION_RECOVERY = 10.0
"""ε grows back more slowly than it shrinks, or every step would be factored twice."""
BIAS_PAUSE = 3
"""Iterations without a smaller ε after one did not help, as happens where rows contradict."""
NEGLIGIBLE_PRICE = 0.1
"""A residual that costs less than this share of τ is not worth a smaller ε."""
KEPT_SHARE, KEPT_PRICE = 0.1, 3.0
"""Once bounds have cut a step, residuals below this share of τ may stay. Their price
must be at most this multiple of τ for each slack, which is what a missing interior costs."""
MOST_KEPT_STEPS = 8
"""Consecutive steps that keep residuals; rows so relaxed may open a valley without a minimum."""
LARGEST_FIRST_MULTIPLIER = 1e3
"""Larger first multipliers come from nearly dependent rows, and are dropped (WB's λ_max)."""
INNER_ACCURACY = 0.01
"""An inner method may leave this share of the violation or of τ."""
WARY_ABOVE = 1e-3
"""Above this τ or step length the solution is far, and a false alarm of non-convexity is cheap."""

# The line search

BACKTRACKS = 20
"""A step of 2⁻²⁰ is no progress."""
CORRECTIONS, CORRECTION_GAIN = 4, 0.99
"""Second-order corrections, each of which must cut the violation so (WB's p_max and κ_soc)."""
FILTER_RESET = 5
"""Halvings of a step after which the filter is emptied: an old entry usually bars the way."""
NEGLIGIBLE_VIOLATION = 0.01
"""The share of the tolerance below which the filter holds all violations equally good."""
LARGE_MULTIPLIER = 100.0
"""Dual errors are relative to the mean multiplier beyond this (WB's s_max)."""

# The local problems of ALADIN

RHO_RANGE = (1.0, 1e8)
"""The range of ρ: with less a local problem of curvature 1 is not convex, with more it is stuck."""
RHO_RISE, RHO_FALL = 10.0, 3.0
"""ρ rises faster than it falls, since a rejected trial point costs more than a timid one."""
CLOSE, STRAYED = 0.03, 0.5
"""ρ falls or rises when the local step, relative to the Newton step, is beyond these."""
LOCAL_GROWTH = 2.0
"""The most that a local step may multiply θ by. At 1, harmless ones would cost round trips."""
TINY_LOCAL_STEP = 0.01
"""Among many subproblems, one below this share of the Newton step is exempt from that limit.
It cannot undo that step, and frees the few subproblems that hold back the rest."""
UNCOUPLED_SIGMA = 0.01
"""Σ of a variable that is in no coupling row, which its subproblem may move more freely."""
LOCAL_ACCURACY, LOCAL_TOLERANCES = 0.1, (1e-10, 1e-3)
"""A local solve's tolerance, as a share of the KKT error; the Newton step takes up the rest."""

# Saddles

SMALL_STEP = 1e-3
"""A shorter step, in sizes, leaves the inertia as it is. With a shift it means a saddle is near."""
NEARLY_STATIONARY = 0.1
"""The KKT residual above which the multipliers, and so the curvature, are not to be trusted."""
CURVATURE_STEPS = 25
"""CG steps that seek negative curvature: about √30, as δ is within 30 of the least eigenvalue."""
FLAT, FLAT_GAIN = 1e3, 1e-2
"""A direction is flat if a unit force moves so far along it. It must then fall as if it had that
negative curvature, which inexact multipliers cannot feign."""
FARTHEST_ESCAPE = 100.0
"""The step length, in sizes, at which the search along negative curvature begins."""
ESCAPE_PENALTY = 100.0
"""The weight of the squared violation in the objective's units, to keep an escape near feasible."""

# Stalls

STALL_ITERATIONS, STALL_RATIO = 12, 0.9
"""Restoration takes over when the violation varies by less than this ratio for so long."""
JAMMED, JAMMED_ITERATIONS = 1e-3, 3
"""Restoration takes over when bounds cut so many consecutive steps to less than this length."""
RESTING_ITERATIONS, RESTING_STEP, RESTING_CHANGE = 4, 1e-5, 0.01
"""A run is at rest after so many steps below this, which together change the objective by less than
this share of the tolerance. A least δ that held them back would have shrunk by then."""
STANDSTILL_ITERATIONS = 10
"""Small feasible steps at the last τ that end a run, if they do not halve the KKT residual."""
RESTORATIONS = 8
"""The most restoration phases in one attempt."""
STRATEGIES = (
    Strategy(predicts=True, widenings=2, patience=40),
    Strategy(own_units=True, barrier=0.01, local_problems=False, patience=40),
    Strategy(feasible_first=True, longest_step=1.0, patience=60),
    Strategy(own_units=True),
)
"""The attempts. Each changes what most often misleads the one before; the second is IPOPT's way."""

# Restoration

REDUCTION = 0.01
"""Restoration ends when the violation has shrunk by this factor."""
SLOW_RESTORATION, SLOW_REDUCTION = 20, 0.5
"""A restoration of so many steps need only halve the violation: Newton steps are then faster."""
RESTORATION_PATIENCE = 2
"""Restoration gets this multiple of a strategy's patience, since a verdict needs it to converge."""
GAP_SHARE = 0.1
"""Restoration's τ, summed over the slacks, starts at this share of its merit, and falls by it."""
CENTERED = 0.1
"""Restoration's τ falls once a step gains less than this share of its sum over the slacks."""
LEAST_GAP, AT_REST = 1e-4, 1e-6
"""The violation is least when Σ τ and a step's gain are below these shares of the merit."""
STATIONARY = 0.1
"""A gradient above this share of the violation shows a search that is stuck, not a minimum."""
DAMPING, LEAST_DAMPING, SHORT_STEP = 1e-4, 1e-8, 0.2
"""Levenberg's first and least weight, and the share of a step below which it was too bold."""
DAMPING_RISE, DAMPING_FALL = 10.0, 3.0
"""Levenberg's weight rises after a short step and else falls, unequally so as not to alternate."""
RESTORATION_BACKTRACKS = 30
"""Halvings in restoration: more than in the main search, as a failure is taken for a minimum."""
LARGEST_BOUND_MULTIPLIER = 1e3
"""The cap on bound multipliers around restoration (IPOPT's bound_mult_reset_threshold)."""
NUDGES, NUDGE = 2, 0.1
"""How often and how far, in sizes, a possible saddle of the violation is perturbed."""
