"""The paper's path: solve one scene, descend its solution, and study the method."""
