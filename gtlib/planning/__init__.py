"""From a caller's options to a plan: the table of procedures, `plan`, `evaluate` and `compare`."""
