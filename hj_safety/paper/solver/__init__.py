"""The finite-difference solver of the paper's Hamilton-Jacobi equation, for one scene."""
