"""What the commands are built from, and the steps that are no command of their own."""
