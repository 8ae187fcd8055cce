"""One module for each command: its arguments, settings, work, result and printed summary."""
