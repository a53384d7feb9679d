"""What a plant is, and its physics."""

from vspsh.plant.description import Direction, Envelope, Plant, Reservoir, Unit

__all__ = ["Direction", "Envelope", "Plant", "Reservoir", "Unit"]
