"""From signals over time to points: plateaus, stretches of a curve, or the rows of a table."""
