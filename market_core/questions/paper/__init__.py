"""The results and experiments of Liao and Kroer (2024), for researchers."""
