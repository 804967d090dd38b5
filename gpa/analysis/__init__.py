"""What is said about an answer, and the evaluations that it takes to say it."""
