"""Draws ordinary physical problems at random, and compares riesz's answers with closed forms.

docs/ordinary.md says how to run it and how to add a family of problems.
"""
