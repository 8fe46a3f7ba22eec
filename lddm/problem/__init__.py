"""Domains, microstructures, boundary data and error norms."""
