"""What several of the study's stages share."""
