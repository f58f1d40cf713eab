"""Parts with only timetabled trains as disjunctive scheduling problems, solved by CP-SAT."""
