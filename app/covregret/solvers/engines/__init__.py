"""The ways to solve a block of rows. `choice.py` picks among them."""
