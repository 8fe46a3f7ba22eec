"""The study's settings, its tiles, and the networks that the settings describe."""
