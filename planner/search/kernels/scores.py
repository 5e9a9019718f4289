"""The columns of a plan's scores. Lower is better in each, so affinity is negated."""

# A job has a price for each of the first four. Days late have none, as they come before all else.
UNUSED, COST, NEGATED_AFFINITY, MOVES, DAYS_LATE = range(5)
PRICES, SCORES = 4, 5
# Scores closer than this are equal; it covers the drift of incremental sums.
EPSILON = 1e-7
