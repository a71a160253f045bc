"""Other programs' problem files: Gambit, DIMACS, toulbar2, pyDCOP and XCSP."""
