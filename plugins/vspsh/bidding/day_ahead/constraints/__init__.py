"""The constraints of the market model. Each function, its solver rows and its formula in docs/model.md share a name."""
