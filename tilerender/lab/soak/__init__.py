"""Long trials of endurance, failure and size: `python -m tilerender.lab.soak --help`."""
