"""Merging by Mahalanobis distance: Methods I-a and I-b of Bassiou and Kotropoulos (2008)."""
