"""What the stages that evaluate the methods share."""
