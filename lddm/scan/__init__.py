"""From a scanner's greys to labels: the field of view, the levels, and the artefacts."""
