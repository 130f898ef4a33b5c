"""The thresholds that guard correctness: they decide what is accepted, noted or refused.

Loosening one can let a wrong answer through. A constant that only tunes speed stays in the module that
uses it. All values are relative, so that nothing depends on the unit of time.
"""

from .arrays import EPS

# The sums that show a matrix's orientation
SAVED_SUM, TYPED_SUM = 1e-5, 2e-2  # how far they may miss: programs save six digits, people type two or three
ROUNDED_SUM = 5e-2  # rounding that can move a sum further makes it say nothing

# Linear solves
SOLVE_RESIDUAL = 1e-12  # of the right side
SOLVE_ROUNDING = 4 * EPS  # of the terms in A x: no solution can have a smaller residual
STALLED_ROUNDING = 64 * EPS  # likewise, and enough once corrections no longer help
TERM_ROUNDING = EPS / 4  # is added to that for each term of the longest row
LOST_SHIFT = 1e-14  # of the largest exit rate, in which such a shift drowns
RARE_PIN = 1e-3  # of the largest probability: factors pinned at a rarer state are nearly singular

# The stationary state
STATIONARY_RESIDUAL = 1e-13
STATIONARY_NOTED, STATIONARY_REFUSED = 1e-8, 1e-2  # the estimated error of p
PROBE_TOLERANCE = 1e-3  # over √n: a random vector holds less of one slow mode with about this probability
PROBE_STALLED = 0.04  # likewise: a probe that rounding stops above this has met a mode that is slower still
STATE_BALANCE = 1e-7  # a state's net flux over its outflow
RESOLVED_FLUX = 1e-4  # of the largest outflow: rarer states may need a solve on their own scale
UNDERFLOW = 1e-290  # a probability below this counts as 0
# Mean times to reach an elimination's last state, over the shortest stay. Underflow loses fluxes of some
# 10⁻³⁰⁰, which change probabilities by as much times this.
BRIEF_WAIT, LONGEST_WAIT = 1e15, 1e270
NO_AFFINITY = 1e-10  # a cycle of affinity A allows a ratio of at most A/2π
SAME_WINDING = 1e-9
EDGE_GROWN, EDGE_NOTED = 1e-8, 1e-6  # the probability where a box cuts reactions off
NO_WELL = 1e-4  # so little behind an empty edge is a long tail, which would call for test after test

# Eigenpairs
MISS_PROBABILITY = 1e-6  # that the evidence from one random vector overlooks a given eigenvalue
KRYLOV_RESIDUAL = 1e-10  # asked of every eigensolver, on the transform that it sees
STOCK_RESIDUAL = 1e-13  # asked of stock SLEPc, whose vectors get no further solve to damp the fast modes
GRAM_SCHMIDT_KEPT = 0.6  # a pass that keeps less of a vector's norm is repeated
EIGEN_RESIDUAL = 1e-8  # required of a mode, measured against W
SOLVED_PARTNER = 1e-9  # of a left vector from a solve; with more, a search takes over
SOLVED_MODE = 1e-11  # the residual that checked solves leave in a mode; any more is fast modes
EIGEN_ROUNDING = 200  # a residual also passes within this many times what storing the vector causes
EIGENVALUE_NOTED = 1e-6  # an eigenvalue's estimated error
MODES_REFUSED = 1e-4  # the false eigenvalues that rounding makes seem good to 10⁻³
RATIO_REFUSED = 1e-2  # falls to EIGENVALUE_NOTED as the condition grows to HUGE_CONDITION
HUGE_CONDITION = 1e9  # from here on, a first-order error bound is far too hopeful
SAME_EIGENVALUE = 1e-7  # when two runs are compared
COINCIDENT = 1e-10  # within one run: such eigenvalues are copies of a repeated one
DEFECTIVE = 1e-13  # the least singular value of left† right, for unit vectors
FAINT_ENTRY = 1e-9  # of a mode's largest entry: a smaller one is the solver's error, and has no phase
WIDE_RANGE = 1e-14  # the least outflow over the largest, below which W needs balancing
NEAR_ZERO_MODE = 1e-7  # |ω| over the largest exit rate, or |λ| over |ω|
ZERO_MODE_GROWTH = 1e3  # that a filter allows the rounding errors along the zero mode
TAYLOR_TRUNCATION = 1e-11  # of a compressed path's polynomial
LONGEST_PATH = 2.5  # a compressed path's transit time times the reach; beyond it, Taylor terms cancel

# The largest ratio
RATIO_MARGIN = 1e-6  # of the trial line over the best ratio; a ratio with a larger error is not global
RATIO_TIE = 1e-9  # of ratios this close, the slower mode wins
LEAST_RATIO = 1e-7  # a smaller one counts as a real eigenvalue
CLEARLY_COMPLEX = 0.05  # the largest error of an eigenvalue from LAPACK, over its imaginary part
HIDES_A_CLOCK = 0.05  # a doubtful ratio above this forbids the answer that nothing oscillates
SLOWEST_MODE = 20  # times the blur from the rounding of W: slower ones are lost in it

# Cleared regions; docs/methods.md has the argument
ROOT_BLUR = 10 * SOLVE_RESIDUAL  # of a transform's norm: how far errors move a root of ψ, times its condition
SETTLED_ROOT = 1e-4  # the residual from which on a root stands for an eigenvalue, true or false
RATE_BLUR = 4 * EPS  # of the largest exit rate: how far rounding in W itself moves an eigenvalue
TERM_BLUR = EPS  # is added for each term of the longest row or column: equal terms all round the same way
MODE_DISC = 4  # times its error and that blur: the disc that a mode accounts for, and `upper_bound` covers
POLE_RANGE = 30  # a run gives no mode that is so much slower than its distance
WEAKEST_IMAGE = 1e-6  # of a filter's value at its tip: modes with less drown in its rounding
RATIO_ERROR = 1e-8  # a mode whose residual allows more is corrected by its left vector
LEAST_OVERLAP = 0.01  # |vᵀu| over Σ|v||u|, times the condition: with less, v is another mode's

# Evolution in time, and first passage
EVOLUTION_STEP = 1e-11  # the error of one rational step, summed over the states
EVOLUTION_NOTED, EVOLUTION_REFUSED = 1e-7, 1e-2  # that of the whole evolution
POISSON_TAIL = 1e-17  # the weight of the terms that uniformisation leaves out
SETTLED = 1e-10  # the distance from the limit at which p(t) has arrived
LOST_LEAK = 1e-4  # of the largest exit rate: an LU keeps too few digits of a smaller real shift
PASSAGE_BALANCE = 1e-10  # each state's residual, over the terms in its own equation
CORRECTION_TOLERANCE = 1e-8  # of the solve for an error, whose slowest mode is a small part of the residual
CORRECTED = CORRECTION_TOLERANCE * STATIONARY_REFUSED  # what that may miss, so no error is put lower
PASSAGE_JUMPS = 1e12  # in a longer passage, rounding hides how the mean changes at a jump

# The response
SWEEP_RESIDUAL = 1e-11
RESPONSE_NOTED = 1e-7  # a solve's residual
DIFFUSION_REFUSED = 1e-2  # the share of D that may come from rounding
CANCELLED_FLUX = 1e8 * EPS  # the net flux over the gross one, below which the frequency gets a note
CANCELLED_WINDING = 1e-10  # of the sum of all fractional windings: a cycle with less makes no turn
OPTIMUM_SOLVES, OPTIMUM_REFUSED = 1e-11, 1e-6  # the residuals of the inner solves, and of the protocol
OPTIMUM_RESIDUAL = 1e-10  # that is asked of the protocol
CONSTRAINT_RESIDUAL = 1e-13
LEAST_PIVOT = 1e-14  # of the largest: a cost matrix with a smaller one is not positive definite
OPTIMUM_ZERO = 1e-9  # of the form's size: a smaller best value is rounding
LEAST_WEIGHT = 1e-6  # of the mean μ in a protocol's upper bound: less would magnify the errors of solves
BOUND_MARGIN = 100  # times the solves' residual and the form's size, is added to that bound
SAME_KNOB = 1e-12  # the squared distance of a knob's pattern from those of the others
WAVEFORM_TAIL, WAVEFORM_NOTED = 1e-6, 1e-3  # the share of the last octave of harmonics in a response
HARMONICS_DOUBTFUL = 1e-2  # the error of a driven value

# Rates that follow a parameter by a law
LINEAR_LAW = 1e-7  # of a rate: a smaller deviation from the line is the error of the first derivative
SAME_POWER = 1e-11  # the distance of a rate from a whole power of a constant
SMOOTH_LAW = 1e-3  # the change of a second difference with its step; extrapolation leaves about its square
SAME_CURVATURE = 1e-5  # of all terms in a Hessian: with more missing, some pair of knobs was overlooked
CYCLE_REFUSED = 1e-2  # the last harmonics of a driven rate, over the rate
RATE_SLACK = 1e-9  # of a rate, or of an amplitude: a limit that is missed by less is met
SIMULATED_RATES = 1e-7  # the error of a driven rate: 10¹⁴ jumps could not show it

# A diffusion on a grid
ADDED_NOISE_NOTED = 0.01  # of a diffusion: the decay of a mode may be too fast by as much
GRID_NOTED = 0.02  # the change of a stationary mean, deviation or current on the next coarser grid
FEWEST_CELLS = 2.0  # in a standard deviation; on a circle, 12 cells slow the first mode by 5%
NO_CURRENT = 1e-9  # of the flux both ways: a smaller net one may be rounding
GRID_SAFETY = 1.25  # times the extrapolated error, whose higher orders are unknown
GRID_ENTROPY_NOTED = 0.02  # of the entropy production, that comes from the finite size of a grid's steps

# Weak noise
CYCLE_TOLERANCE = 1e-10  # of the integrator
CYCLE_CLOSED, CYCLE_STALLED = (
    1e-7,
    2e-5,
)  # Newton's last step, in each species' range; and once it stops falling
NEUTRAL_MULTIPLIER = 1e-6  # a multiplier so near the unit circle cannot be told from one on it
NEUTRAL_RATE = 1e-8  # likewise, Re λ over |λ| at a state of rest
LEAST_FOCUS = 1e-2  # a smaller ratio may be what rounding makes of a repeated real eigenvalue
PHASE_CLOSED = 1e-6  # the last correction of Z
PHASE_NOTED, PHASE_REFUSED = 1e-4, 3e-3  # the mean error of Z·ẋ/Ω, which is exactly 1
WEAK_NOISE = 1e-3  # the largest measure of the noise that is trusted; docs/weak-noise.md has the trials
FAR_FROM_RESONANCE = 0.25  # of Ω: a drive's detuning or strength that gets a note

# Simulated reactions
LEAST_SIMULATED_RATIO = 0.4  # scatter alone gives the modes of a few runs smaller ones
SAME_FREQUENCY, SAME_DIFFUSION = 0.03, 0.2  # what a simulation may differ by, beyond its errors, to confirm
HOPELESS_NOISE = 0.5  # the measure of the noise from which weak noise is rarely confirmed
LEAPS_NOTED = 0.02  # of the periods: in more, a phase that leaps over a quarter turn shows in D

# The clock
LEAST_PRESENCE = 0.01  # clocks of models have 0.2 or more, of rough graphs 0.02; a box's edge has far less
LEFT_ERROR = 1e3  # of a rough left vector, over its residual: in a crowd, that has reached 200
UNVISITED = 40 * EPS  # the probability of all states that the search for it may leave out
TRANSIENT_SHARE = 1e-5  # of a right vector's norm on transient states: more is not the solver's error
OVERTONE_PRESENCE = 0.48  # an overtone leads only after a long wait, and has less; a noisy focus has ½
OVERTONE_TURNS = 1.5  # in each turn of the fundamental: halfway between the same count and twice as many
WHOLE_MULTIPLE = 1e-2  # the distance of one eigenvalue over another from a whole number, over that number
FUNDAMENTAL_GAIN = 1.5  # in Péclet number or presence: halfway between none and that over a second harmonic
SAME_CYCLES = 0.4  # the correlation of two counts of turns: 0 if unrelated, 0.5 in a Brusselator's bursts
SMOOTH_PHASE = 0.07  # the share of a mode's noise from leaps over 90°: 0.02 on a lattice, 0.2 with shortcuts
CONTRADICTED_FREQUENCY = 3  # the factor between a mode's frequency and its section's that gets a note
