"""What is kept on disk: manifests, atomic writes, import and export, the inventory."""
