"""Word clustering by PLSA: Methods II-a and II-b of Bassiou and Kotropoulos (2008)."""
