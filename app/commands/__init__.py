"""The command line's commands: flags in, text or JSON out."""
