"""`python -m jaxcap`."""

from jaxcap.cli.main import main

main()
