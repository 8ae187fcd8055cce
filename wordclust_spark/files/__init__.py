"""Files and folders, on a local disk or on any Hadoop file system."""
