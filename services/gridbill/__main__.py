"""`python -m gridbill` is the `gridbill` command."""

from gridbill.cli.main import main

main()
