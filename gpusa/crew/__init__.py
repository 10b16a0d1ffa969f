"""Crew planning: from a timetable and work rules to a checked plan."""
