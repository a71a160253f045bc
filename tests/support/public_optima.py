"""The chromatic numbers and least costs of the public benchmark files."""

COLOURS = {"myciel5": 6, "queen5_5": 5, "anna": 11, "DSJC125.1": 5}
OPTIMA = {
    "4queens.wcsp": 0,
    "oconnell.wcsp": 1,
    "example.wcsp": 27,
    "warehouse.wcsp": 328,
    "CELAR6-SUB0.wcsp": 159,
    "graph_coloring_tuto.yaml": 12,
}
