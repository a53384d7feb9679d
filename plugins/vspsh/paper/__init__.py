"""The method of Kwon, Park and Kim as published, and its studies. docs/paper.md maps its equations to this code."""
