"""The commands that make a timetable from other formats: `import-gtfs` and `import-csv`."""
