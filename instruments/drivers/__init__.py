"""Drivers. Each takes a pyvisa resource and a clock, so hardware, simulator and replay differ only below them."""
