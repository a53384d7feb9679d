"""What a plant is, and how its file is read."""

from vspsh.plant.description import Envelope, Plant, Reservoir, Unit

__all__ = ["Envelope", "Plant", "Reservoir", "Unit"]
