"""The plain types that pass between the layers: checks, procedures, estimates and their distributions."""
