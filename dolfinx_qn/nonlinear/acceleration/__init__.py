"""This project's additions to the paper's method. Each can be switched off alone."""
