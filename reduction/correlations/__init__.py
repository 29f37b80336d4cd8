"""The catalogue of published correlations."""

from reduction.correlations import bodies
from reduction.correlations.entry import Correlation

CATALOGUE = {
    entry.name: entry for module in (bodies,) for entry in vars(module).values() if isinstance(entry, Correlation)
}
