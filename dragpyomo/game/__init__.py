"""`Game` and `CustomGame`. Each checks its input, and states its rules as `Dynamics`."""
