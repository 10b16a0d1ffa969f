"""What `gpusa doctor` checks and measures."""
