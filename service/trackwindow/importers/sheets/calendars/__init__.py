"""The reader of iCalendar files as works lists."""
