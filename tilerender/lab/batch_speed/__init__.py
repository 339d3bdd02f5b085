"""A batch's speed beside a plain loop's, and its memory: `python -m tilerender.lab.batch_speed`."""
