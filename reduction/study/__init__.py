"""The study file, from text to checked records in SI."""
