"""Forecasters: the protocol, our ridge regressions, the naive rivals, and their error measures."""
