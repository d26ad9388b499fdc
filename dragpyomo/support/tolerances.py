"""How small a number must be to count as zero. Each is relative to what it measures."""

#: What a few floating-point operations can leave of a true zero.
DUST = 1e-14
#: What a long computation can leave. Two results this close are the same result.
ROUNDING = 1e-12
#: The precision asked of an LP solver. A conditional probability below it counts as zero.
NEGLIGIBLE = 1e-9
#: The gap to which the bounds method is run when only the value is wanted.
FINEST_GAP = 1e-8
#: The least difference that every solver resolves. Payoffs this close are tied.
SOLVER_RESOLUTION = 1e-7
#: The largest residual with which an answer passes a check.
ACCEPTABLE = 1e-6
#: The same for a solver that reports only eight digits, as CBC does.
ACCEPTABLE_IF_ROUNDED = 1e-5
#: Dividing by a probability below this would magnify a solver's error past what is acceptable.
RELIABLE = 1e-4
