"""How the engine scales: measured on this machine, and projected to larger ones."""
