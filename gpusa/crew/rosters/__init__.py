"""Rosters: what they are made from, how they are checked, and their files."""
