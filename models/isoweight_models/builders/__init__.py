"""Builders of GL-models, after chapters 3 and 4 of Romankevich's dissertation."""
