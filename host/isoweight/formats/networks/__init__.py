"""Networks of nodes and links, which work while their terminals are connected."""
