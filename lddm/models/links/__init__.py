"""The specimens that the links and the walls learn from, their training and their rivals."""
