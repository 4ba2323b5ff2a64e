"""The largest inputs that are accepted. Each is far above real use, and is checked early."""

FILE_BYTES = 128 * 2**20
"""One input file, packed or unpacked; also a fault tree's files together, with all they include."""

CELLS = 2_000_000
"""Cells in a workbook, the empty ones before a filled one included, or in a matrix."""

DECLARED_NODES = 100_000
"""Nodes in a network whose file gives only their number."""

COMPONENTS = 1_000_000
"""Components in one system, common-cause events included."""

RANGE_NAMES = 100_000
"""Names that one pattern such as `cpu[1..8]` stands for."""

EXPANDED_NAMES = 2_000_000
"""Names that all the patterns in one file stand for."""

NAME_LENGTH = 1_000
"""Characters in a name."""

NESTING = 100_000
"""Levels of XML elements, or of parentheses in one expression."""

CONTAINER_NESTING = 100
"""Levels of fault-tree components, of included files, and of subgraphs in DOT."""

INCLUDES = 10_000
"""Inclusions of files in one fault tree."""

COMMON_CAUSE_EVENTS = 100_000
"""Events in one common-cause group: one for each subset of its members that can fail together."""

SPARES = 50
"""Spares in one standby group."""

TIMED_OPERATIONS = 5_000_000
"""Operations on the mission time, summed over a fault tree's events."""

CONNECTIVITY_GATES = 4_000_000
"""Two-input gates that decide whether one graph is connected."""

BUILT_SIZE = 250_000
"""The size of one construct: m·n for K(m,n), a canonical model's edges, and their like."""

SPLIT_SEARCH = 10_000_000
"""m·n² in the search for the cheapest K(m,n)."""

PATTERNS = 2_000
"""Failure patterns that amend one graph."""

PATTERN_WORK = 1_000_000
"""Those patterns, times the graph's edges or the names that it reads, whichever are more."""

DRAWN_EDGES = 2_000
"""Edges in a drawing."""

DRAWN_VERTICES = 500
"""Vertices in a drawing, unless they lie on one cycle."""

PROCESSORS = 100_000
"""Processors that test each other."""

MUTUAL_TESTS = 1_000_000
"""Tests in one test graph or syndrome."""

VERIFICATION_WORK = 50_000_000
"""Processors, times the runs that it takes to verify a testing scheme against every behaviour."""
