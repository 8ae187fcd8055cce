"""Clustering methods: one module or folder a method, its algorithm beside its kernels."""
