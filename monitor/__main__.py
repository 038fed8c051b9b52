"""`python -m monitor` is the `spcmon` command."""

from monitor.cli import main

main()
