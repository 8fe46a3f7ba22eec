"""The paper's method: a neural operator on tiles, joined by Schwarz iteration."""
