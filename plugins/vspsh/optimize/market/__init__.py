"""The `market` strategy: curves that earn the most on average, and can be delivered at any prices."""
