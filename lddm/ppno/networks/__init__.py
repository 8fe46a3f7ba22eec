"""The tile networks, what they see of a tile, and their loss."""
