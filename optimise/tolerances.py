"""How close is close enough, and why."""

OPTIMAL_GAP = 1e-3  # of the best gain: a plan this near the bound is "optimal", as the manual promises
TIGHT_GAP = 1e-7  # asked of small problems, where it costs nothing; HiGHS's own tolerances are 1e-8
CURVE_ERROR = 2e-4  # of a species' gain: the most by which straight lines between its points understate it
LEVEL_STEP = 1e-4  # in ln tau: under worst-case, a smaller rise does not count

SMALLEST_GAIN = 1e-12  # in a chance or in ln tau; the rest is rounding
NEGLIGIBLE = 1e-9  # of the largest gain on offer: money that buys less buys nothing
CHANCE_ROUNDING = 1e-12  # a chance this far below its target still meets it

MONEY_ROUNDING = 1e-14  # of the budget, since in floating point 0.1 + 0.2 is more than 0.3
CAP_ROUNDING = 1e-12  # of a group's cap, whose sum has shares of actions in it
LEAST_ROUNDING = 1e-9  # of a species' least spend, which is found by bisection
FLOOR_ROUNDING = 1e-7  # of a group's floor, which a solver meets only to its own tolerance

SECURE_RISK = 1e-3  # a species whose risk is lower is called secure
