"""Crew planning: timetables, rules, pairings and plans, and generated problems."""
