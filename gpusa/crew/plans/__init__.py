"""Plans: their stored forms, and the check against a timetable and its rules."""
