"""Running a rig unattended. What the readings mean is asked of a `Monitor`, which the caller supplies."""
