"""From a timetable to a plan, by column generation."""
