"""First-order and Monte Carlo propagation, and the random error of a noisy log."""
