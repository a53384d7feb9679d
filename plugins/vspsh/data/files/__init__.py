"""Read price files in the forms that people save them in."""
