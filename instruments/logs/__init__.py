"""Reading and writing logs. `reader` shows the whole path from bytes to a `Log`."""
