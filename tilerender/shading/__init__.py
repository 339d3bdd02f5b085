"""The programmable stages: Python functions, traced into sixteen-lane machine code."""
