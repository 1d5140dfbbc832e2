"""Searches that first parse with a context-free approximation of the grammar."""
