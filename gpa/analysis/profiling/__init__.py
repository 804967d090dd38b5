"""Profile likelihoods: how far each variable can move while the others make up for it."""
