"""The fields of the keys that every kind has. Each is keyed within its own table."""

from instruments.logs.log import DATE_ORDERS
from instruments.logs.time_roles import TIME_UNITS
from instruments.probes import PROBES
from reduction.workbench.fields import Field, each

METHODS = {
    "steady": "steady: a point for each plateau",
    "transient": "transient: along a heating or cooling curve",
    "rows": "rows: each row is a point",
}
METHOD = (
    Field(("type",), "", "steady", "choice", METHODS, usual=True, title="method"),
    Field(("max_drift",), "the most that a steady plateau drifts", "0.2 K/h"),
    Field(("window",), "the shortest plateau; or on a curve, the smoothing", "10 min"),
    Field(("per",), "one h for each point, or each curve", "point", "choice", each(("point", "curve"))),
    Field(("zero",), "zero the thermometers with the heater off", sort="flag"),
)
# A sensor has just one of these.
SOURCES = (
    Field(("channels",), sort="several"),
    Field(("value",), "one value for the whole run", "21 degC ± 0.5 K"),
    Field(("steps",), "a value for each step", "1 W, 2 W, 4 W", "list"),
    Field(("formula",), "from other sensors", "sqrt(2 * dp / 1.2)", "text"),
)
SENSOR = (
    *SOURCES,
    Field(("u",), "", "0.2 K", title="u (±)"),
    Field(("unit",), "where the log gives none, or a wrong one", "degC", "text"),
    Field(("shunt",), "for a current logged as a voltage", "1 ohm ± 0.1 %"),
    Field(("positions",), "one for each channel", "10 mm, 30 mm, 50 mm", "list"),
    Field(("u_common",), "an error that all its channels share", "0.1 K"),
    Field(("probe",), "for raw volts or ohms", sort="choice", options=each(PROBES)),
    Field(("reference_junction",), "of a thermocouple logged in volts", "0 degC ± 0.1 K"),
    Field(("calibration",), "c0, c1 and so on, of a polynomial", "0.12, 0.998", "list"),
    Field(("accuracy",), "add the logger's own", "34970A"),
    Field(("difference",), "it is a temperature difference", sort="flag"),
)
FLUID = (
    Field(("name",), "any CoolProp fluid", sort="text"),
    Field(("pressure",), "", "101.3 kPa"),
    Field(("u",), "of its properties", '{ conductivity = "1 %" }'),
)
FIT = (
    Field(("y",), sort="choice", usual=True),
    Field(("x",), sort="several", usual=True),
    Field(("exponents",), "to hold fixed", "{ Ra = 0.25 }"),
    Field(("degree",), "of a polynomial, in place of a power law", "1"),
)
RUN = (
    Field(("name",), sort="text"),
    Field(("group",), "runs that are fitted apart", sort="text"),
    Field(("log",), "with none, the run is removed", sort="several"),
    Field(("with",), "logs kept at the same time", sort="several"),
)
READ = (
    Field(("date_order",), sort="choice", options=each(DATE_ORDERS)),
    Field(("time_column",), "its heading", sort="text"),
    Field(("time_unit",), sort="choice", options=each(TIME_UNITS)),
    Field(("interval",), "between scans, for a log with no time", "10 s"),
    Field(("decimal",), "the decimal mark", sort="choice", options=each(".,")),
    Field(("encoding",), "", "cp949", "text"),
    Field(("sheet",), "of a workbook", sort="text"),
    Field(("cells",), "that hold the heading and the rows", "E7:G10", "text"),
    Field(("transpose",), "each test is a column", sort="flag"),
)
