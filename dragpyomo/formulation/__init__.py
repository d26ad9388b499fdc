"""The paper's equations as Pyomo models, SymPy rows and solver files."""
