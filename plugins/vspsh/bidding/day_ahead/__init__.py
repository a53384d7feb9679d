"""The market MILP, the value of water, and the solvers. docs/model.md gives the mathematics."""
