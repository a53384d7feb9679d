"""The `paper` strategy: Algorithm 2 of Kwon, Park and Kim. docs/paper.md maps its equations to this code."""
