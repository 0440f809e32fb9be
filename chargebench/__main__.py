"""`python -m chargebench`."""

from chargebench.cli.main import main

raise SystemExit(main())
