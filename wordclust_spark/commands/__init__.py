"""What each command does, from paths and settings to a stored result and its summary."""
