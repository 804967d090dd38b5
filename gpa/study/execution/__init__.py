"""Running a study; its folder; merging and checking it."""
