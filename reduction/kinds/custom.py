"""Any rig: the user names the inputs and writes the equations in `[formulas]`."""

from reduction.kinds.kind import Kind

KIND = Kind(
    name="custom",
    summary="any rig, with your own formulas",
    rig={},
    sensors={},
    outputs={},
    model=lambda x: {},
    needs_heater=False,
    properties_at="",
)
