"""Replaying a knowledge base's tasks, with and without the others. Private."""
