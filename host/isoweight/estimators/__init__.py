"""Estimators plan batches and turn tallies into a result. They know no transport."""
