"""The paper's Algorithm 2: its MILP as printed, and a compact one with the same optimum."""
