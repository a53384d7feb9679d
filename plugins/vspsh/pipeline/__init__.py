"""The steps that both the DAGs and the commands call. They join the warehouse to the mathematics."""
