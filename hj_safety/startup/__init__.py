"""The first start: compiles the kernels that a program needs, and generates its tables."""
