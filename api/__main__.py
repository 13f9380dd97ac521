"""`python -m heatsweep` is the command line."""

from heatsweep.service.cli import main

main()
