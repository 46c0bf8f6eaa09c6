"""Lessons: handing them out, marking one submission, and grading a class."""
