"""Flights and pairings: generated problems."""
