"""What needs no physics: connected components, level sets, open shares, areas and sizes."""
