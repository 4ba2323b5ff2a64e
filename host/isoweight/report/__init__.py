"""A `Document` as terminal text, a page or files. It knows no analysis."""
