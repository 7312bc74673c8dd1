"""``python -m ldpcgen``."""

from ldpcgen.cli import main

main()
