"""The commands that make a timetable from other formats: `import`, `import-gtfs` and `import-csv`."""
