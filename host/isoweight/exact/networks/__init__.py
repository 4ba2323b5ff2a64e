"""Graphs whose links and nodes fail independently, and the methods that only they allow."""
