"""Tables from CSV, xlsx and DataFrames."""
