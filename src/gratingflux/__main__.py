"""python -m gratingflux."""

from .cli import main

main()
