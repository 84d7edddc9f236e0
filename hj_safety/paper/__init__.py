"""The paper's path: solve one scene by finite differences, descend it, and its studies."""
