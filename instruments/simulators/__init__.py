"""Simulated instruments. They follow the manuals and not our drivers, and refuse what the real ones refuse."""
