import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from pytest import approx

from instruments import probes


@pytest.mark.parametrize(
    ("letter", "hot", "cold"), [("T", 4.279, -5.539), ("K", 4.096, -5.829), ("J", 5.269, -7.801), ("E", 6.319, -8.722)]
)
def test_the_its90_tables_at_100_and_minus_196(letter, hot, cold):
    volts = np.array([hot, cold]) / 1000
    assert probes.thermocouple_volts(letter, np.array([100, -196])) == approx(volts, abs=5e-7)
    assert probes.thermocouple_celsius(letter, volts) == approx([100, -196], abs=0.04)


def test_the_junction_is_added_as_a_voltage():
    # ITS-90, type K: 4.096 mV at 100 °C and 1.000 mV at 25 °C.
    assert probes.thermocouple_celsius("K", np.array(3.096e-3), 25) == approx(100, abs=0.03)


def test_iec_60751():
    assert probes.platinum_ohms(np.array([-100.0, 100.0]), 100) == approx([60.25584, 138.5055])


@given(st.floats(-200, 850), st.floats(10, 2000))
def test_platinum_inverts(celsius, r0):
    assert probes.platinum_celsius(probes.platinum_ohms(np.array(celsius), r0), r0) == approx(celsius, abs=1e-8)


def test_nothing_is_extrapolated():
    assert np.isnan(probes.thermocouple_celsius("T", np.array(0.05)))
    assert np.isnan(probes.platinum_celsius(np.array([5.0, 1e4]), 100)).all()
