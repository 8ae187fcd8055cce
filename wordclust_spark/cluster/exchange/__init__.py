"""Exchange clustering: move each word to the class that raises the likelihood most."""
