"""A study as a rig: its wiring, its simulated twin, and acquiring from either."""
