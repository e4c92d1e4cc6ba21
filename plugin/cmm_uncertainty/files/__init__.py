"""Output files that appear whole or not at all, under names that Windows can hold."""
