"""Writes lab files: regular shapes, imported graphs, and a first one to edit."""
