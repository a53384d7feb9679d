"""Real-time offers: each hour's curve is the opportunity cost of the water. Like the model, all of it is pure."""
