"""A plan as files for other programs: its windows as a calendar, and the whole as a workbook."""
