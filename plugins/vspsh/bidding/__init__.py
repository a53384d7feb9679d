"""How offers are made: the day-ahead MILP, real-time curves, and the value of water that both use."""
