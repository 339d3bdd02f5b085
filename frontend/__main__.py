"""`python -m tilerender_frontend` is the `tilerender` command."""

from .cli import main

raise SystemExit(main())
