"""What to run: methods, problems, outside solvers, study files and shards."""
