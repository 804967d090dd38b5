"""What a job is, and running one in line."""
